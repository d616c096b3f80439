import numpy as np
import pandas as pd
import pytest

from estimators.curves.kaplan_meier import fit_kaplan_meier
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
    wide = {"perturbation_days": {"min": 1, "max": 368}}  # What the refusal of 1 to 30 days advises.
    assert not failures(
        quiet_desk.check(cohort=cohort, design=design, disclosure=wide, utility={"max_curve_error": 0.03})
    )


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


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(
    "design", [POOLS, POOLS | {"order": "random"}, ROW_DESIGNS["ncc"]], ids=["time", "random", "ncc"]
)
@pytest.mark.slow
def test_the_curve_holds_however_follow_up_ends(quiet_desk, design, seed):
    """Events run right up to a common end or a staggered one, on whole days or not, with or without late entry."""
    rng = np.random.default_rng(seed)
    death, end = rng.exponential(8000, 6000), rng.uniform(2013 if seed % 2 else 1900, 2013, 6000)
    entry = rng.uniform(0, 300, 6000) * (rng.random(6000) < 0.5) * (seed % 3 == 0)
    leaves = np.minimum(entry + death, end)
    columns = {"entry": entry, "futime": np.ceil(leaves) if seed % 4 < 2 else leaves, "death": (leaves < end) * 1}
    people = pd.DataFrame({"id": range(6000), "sex": rng.integers(0, 2, 6000), **columns})
    cohort = DEATHS | {"file": quiet_desk.save("ends.csv", people), "categorical": []}
    cohort |= {"entry": "entry"} if entry.any() else {}
    assert quiet_desk.check(cohort=cohort, design=design)["utility"]["curve_error"] < 0.03


def intensive_care(rng, people):
    early = rng.random(people) < 0.3
    return np.where(early, rng.exponential(8, people), rng.exponential(900, people)), rng.uniform(300, 1500, people)


def lost_at_visits(rng, people):
    return rng.exponential(300, people), rng.choice([30, 90, 180, 365], people)


# Taking off the mean shift leaves the first 0.10 out. Reading a day's equal counts as ties leaves the second 0.04 out.
@pytest.mark.parametrize(("course", "gap"), [(intensive_care, 0.05), (lost_at_visits, 0.02)])
def test_the_curve_follows_a_fall_that_is_quicker_than_the_noise(desk, course, gap):
    rng = np.random.default_rng(3)
    death, lost = course(rng, 5000)
    time, died = np.ceil(np.minimum(death, lost)), death <= lost
    people = pd.DataFrame({"id": range(5000), "sex": rng.integers(0, 2, 5000), "futime": time, "death": died * 1})
    cohort = DEATHS | {"file": desk.save("steep.csv", people), "categorical": []}
    curve = analyze_releases(desk.release(cohort=cohort, design=POOLS).out, trust=desk.home.anchor).curve
    days = np.arange(0, 360, 0.5)
    assert curve.at(days) == pytest.approx(fit_kaplan_meier(time, died).at(days), abs=gap)
