import numpy as np
import pytest

from estimators.kaplan_meier import fit_kaplan_meier
from release import analyze_releases
from tests import cohorts
from tests.desk import POOLS, ROW_DESIGNS, WILMS, Desk, failures, finding

DEATHS = WILMS | {"file": "deaths.csv", "id": "id", "time": "futime", "event": "death", "covariates": ["sex"]}


@pytest.mark.parametrize("design", [POOLS, ROW_DESIGNS["ncc"], ROW_DESIGNS["case-cohort"]], ids=lambda one: one["kind"])
@pytest.mark.parametrize(
    ("load", "cohort"), [(cohorts.nwtco, WILMS), (cohorts.flchain, DEATHS)], ids=["nwtco", "flchain"]
)
def test_times_in_whole_years_still_give_the_curve(quiet_desk, load, cohort, design):
    people = load().assign(**{cohort["time"]: lambda rows: np.ceil(rows[cohort["time"]] / 365.25)})
    cohort = cohort | {"file": quiet_desk.save("years.csv", people), "time_unit": "years", "categorical": []}
    assert not failures(quiet_desk.check(cohort=cohort, design=design, utility={"max_curve_error": 0.03}))


def test_a_curve_that_ends_early_gets_a_caution(quiet_desk):
    extract, members = quiet_desk.build()
    for last, status in ((1000, "pass"), (2, "warn")):
        extract.loc[extract.pool_id > last, ["time", "risk_set"]] = np.nan
        result = quiet_desk.check(extract=quiet_desk.bring(extract, members), utility={"max_curve_error": 0.05})
        assert finding(result, "max_curve_error")["status"] == status


@pytest.mark.parametrize(
    ("load", "cohort"), [(cohorts.nwtco, WILMS), (cohorts.flchain, DEATHS)], ids=["nwtco", "flchain"]
)
def test_random_pools_curve_is_carried_on_with_a_note(desk, load, cohort):
    people = load()
    cohort = cohort | {"file": desk.save("people.csv", people), "categorical": []}
    analysis = analyze_releases(
        desk.release(cohort=cohort, design=POOLS | {"order": "random"}).out, trust=desk.home.anchor
    )
    true = fit_kaplan_meier(people[cohort["time"]].to_numpy(float), people[cohort["event"]].to_numpy() == 1)
    days = np.arange(200, 4400, 200)
    assert analysis.curve.at(days) == pytest.approx(true.at(days), abs=0.03) and "rough" in analysis.notes[0]


def test_a_site_stays_at_risk_after_its_last_pool(tmp_path, desk):
    other = Desk(tmp_path / "other", "Other", secret=b"other")
    wilms, deaths = cohorts.nwtco(), cohorts.flchain().assign(age=lambda rows: rows.age * 12)
    other.save("deaths.csv", deaths)
    age = {"covariates": ["age"], "categorical": []}
    folders = [desk.release(cohort=WILMS | age).out, other.release(cohort=DEATHS | age).out]
    curve = analyze_releases(folders, trust=[desk.home.anchor, other.home.anchor]).curve
    true = fit_kaplan_meier(np.append(wilms.edrel, deaths.futime) * 1.0, np.append(wilms.rel, deaths.death) == 1)
    days = np.arange(500, 4600, 500)
    assert curve.at(days) == pytest.approx(true.at(days), abs=0.006)
