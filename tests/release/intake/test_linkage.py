import numpy as np
import pandas as pd
import pytest

from tests.desk import POOLS, failures, finding, pdf_text, trial

LINKAGE = {"score": "score", "census": "census", "end": "end", "threshold": 0.8}
COHORT = {
    "file": "linked.csv",
    "id": "id",
    "time": "death",
    "time_unit": "years",
    "covariates": ["x"],
    "linkage": LINKAGE,
}
CENSORED = COHORT | {"linkage": LINKAGE | {"use": "censor"}}


@pytest.fixture(scope="module")
def people():
    """The unexposed are matched less often, which biases censoring upwards."""
    rng = np.random.default_rng(3)
    x = rng.integers(0, 2, 3000)
    census = rng.uniform(0, 60, 3000).round(2)
    death = 70 * ((census / 70) ** 4 + rng.exponential(size=3000) / np.exp(0.5 * x)) ** (1 / 4)
    matched = rng.random(3000) < 0.15 + 0.8 * x
    columns = {
        "death": np.where(matched, death.round(2), np.nan),
        "score": np.where(matched, rng.uniform(0.7, 1, 3000), np.nan),
    }
    return pd.DataFrame({"id": range(3000), "x": x, "census": census, "end": 200, **columns})


def test_the_match_rate_is_that_of_the_worst_group(quiet_desk, people):
    quiet_desk.save("linked.csv", people)
    rate = (people.score >= 0.8).groupby(people.x).mean().min()
    assert not failures(quiet_desk.check(cohort=COHORT, utility={"min_match_rate": rate}))
    assert set(failures(quiet_desk.check(cohort=COHORT, utility={"min_match_rate": rate + 0.001}))) == {
        "min_match_rate"
    }


def test_an_extract_that_repeats_a_biased_local_fit_is_not_useful(quiet_desk, people):
    quiet_desk.save("linked.csv", people)
    limits = {"design": {"kind": "ncc"}, "utility": {"max_shift": 2, "max_imputed_shift": 2}}
    assert set(failures(quiet_desk.check(cohort=CENSORED, **limits))) == {"max_imputed_shift"}
    assert not failures(quiet_desk.check(cohort=COHORT, **limits))


def test_leaving_linkage_undeclared_does_not_lift_its_rules(quiet_desk):
    assert finding(quiet_desk.check(utility={"min_match_rate": 0.5}), "min_match_rate")["status"] == "not_applicable"
    quiet_desk.save("blanks.csv", trial().assign(death=lambda rows: rows.exit.where(rows.index % 5 > 0)))
    cohort = COHORT | {
        "file": "blanks.csv",
        "covariates": ["arm"],
        "event": "died",
        "time_unit": "days",
        "linkage": None,
    }
    assert "300 people" in failures(quiet_desk.check(cohort=cohort, utility={"min_match_rate": 0.5}))["min_match_rate"]


def test_the_report_shows_rates_and_the_five_estimates(desk, people):
    desk.save("linked.csv", people)
    decision = desk.release(cohort=COHORT, design=POOLS)
    text, groups = pdf_text(decision.out / "report.pdf"), decision.to_dict()["linkage"]["groups"]
    assert all(word in text for word in ("Record linkage", "complete-case", "ipw", "censor", "mirm", "mics"))
    assert f"x = 0 about {groups[0]['rate']:.0%}" in text and f"{groups[0]['rate']:.1%}" not in text
    assert "with no unequivocal match" in text and "sets no limit on the extract's gap" in text


def test_the_report_names_the_limit_on_the_imputed_estimate(desk, people):
    desk.save("linked.csv", people)
    decision = desk.release(cohort=CENSORED, design=POOLS, utility={"max_imputed_shift": 50})
    text = pdf_text(decision.out / "report.pdf")
    assert "limits the extract's gap from mics" in text and "with no unequivocal match" not in text
