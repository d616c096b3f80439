import numpy as np
import pandas as pd
import pytest

from audit.policy.design import CaseCohort
from estimators.core.errors import InputError
from release.intake.coarsening import coarsen
from tests.desk import POOLS, ROW_DESIGNS, TRIAL, WILMS, failures, trial

SAMPLE = ROW_DESIGNS["case-cohort"]


def first(column, value):
    return lambda rows: rows.assign(**{column: [value, *rows[column][1:]]})


BAD_FILES = {
    "no such column": (lambda rows: rows.drop(columns="age"), "age"),
    "an id twice": (first("id", "MRN00001"), "MRN00001"),
    "a negative time": (first("exit", -4), "negative|below"),
    "no events": (lambda rows: rows.assign(died=0), "no events"),
    "events coded 1 and 2": (lambda rows: rows.assign(died=rows.died + 1), "event_value"),
    "a word among numbers": (first("age", "old"), "old"),
    "too few cases": (lambda rows: rows.assign(died=(rows.index < 3) * 1), "No pool of 4"),
}
BAD_REQUESTS = {
    "a misspelt key": ({"cohort": TRIAL | {"covariate": ["age"]}}, "covariates"),
    "no unit": ({"cohort": {key: TRIAL[key] for key in TRIAL if key != "time_unit"}}, "time_unit"),
    "no event": ({"cohort": TRIAL | {"event": None}}, "give event"),
    "no file": ({"cohort": TRIAL | {"file": "absent.csv"}}, "absent.csv"),
    "the outcome as a covariate": ({"cohort": TRIAL | {"covariates": ["exit"]}}, "is the outcome"),
    "a misspelt category": ({"cohort": TRIAL | {"categorical": ["agee"]}}, "agee"),
    "a misspelt quasi-identifier": ({"cohort": TRIAL | {"quasi_identifiers": ["agee"]}}, "agee"),
    "two spellings": ({"cohort": TRIAL | {"quasi_identifiers": ["Age"]}}, "both age and Age"),
    "a misspelt sensitive value": ({"cohort": TRIAL | {"sensitive": {"carrier": ["Yes!"]}}}, "nobody has carrier"),
    "no such reference": ({"cohort": TRIAL | {"reference": {"arm": "placebo"}}}, "placebo"),
    "rounding of no term": ({"design": POOLS | {"round": {"agee": 5}}}, "agee"),
    "banding a category": ({"design": POOLS | {"band": {"arm": 5}}}, "categorical"),
    "bands too narrow": ({"design": POOLS | {"band": {"age": [50, 60]}}}, "outside 50 to 60"),
    "merging a number": ({"design": POOLS | {"merge": {"age": {"young": [40]}}}}, "needs a category"),
    "nothing to estimate": (
        {"cohort": TRIAL | {"covariates": ["sex"]}, "design": POOLS | {"match": ["sex"]}},
        "nothing",
    ),
    "no amount": ({"design": {"kind": "case-cohort"}}, "fraction"),
    "no second phase": ({"design": {"kind": "two-phase", "sampling": "died"}}, "fraction"),
    "cases not modelled": ({"design": {"kind": "two-phase", "sampling": "sex", "fraction": 0.2}}, r"died\*sex"),
    "a name of ours": (
        {"cohort": TRIAL | {"covariates": ["arm", "case"], "file": "case.csv"}},
        "column case of its own",
    ),
    "no members": ({"extract": {"file": "trial.csv"}}, "extract.members"),
}


@pytest.mark.parametrize(("spoil", "cause"), BAD_FILES.values(), ids=BAD_FILES)
def test_a_bad_cohort_is_named(quiet_desk, spoil, cause):
    with pytest.raises(InputError, match=cause):
        quiet_desk.check(cohort=TRIAL | {"file": quiet_desk.save("bad.csv", spoil(trial()))})


@pytest.mark.parametrize(("request_", "cause"), BAD_REQUESTS.values(), ids=BAD_REQUESTS)
def test_a_bad_request_is_named(quiet_desk, request_, cause):
    quiet_desk.save("case.csv", trial().rename(columns={"age": "case"}))
    with pytest.raises(InputError, match=cause):
        quiet_desk.check(**request_)


def test_the_local_estimate_is_rs(quiet_desk):
    # coxph(Surv(edrel, rel) ~ factor(histol) + factor(stage) + age, nwtco)
    terms = quiet_desk.check(cohort=WILMS, policy="baseline")["utility"]["terms"]
    assert terms["histol[2]"]["local"]["coef"] == pytest.approx(1.5838881, abs=1e-6)


def test_incomplete_rows_are_left_out_and_counted(quiet_desk):
    people = trial().astype({"age": float, "exit": float})
    people.loc[:9, "age"], people.loc[8:11, "exit"], people.loc[0, "arm"] = np.nan, np.nan, "only here"
    result = quiet_desk.check(cohort=TRIAL | {"file": quiet_desk.save("gaps.csv", people)})
    assert result["flow"]["left_out"] == {"no value for exit": 4, "no value for age": 8}
    assert "Left out 8 rows with no value for age." in result["notes"]
    whole = quiet_desk.check(cohort=TRIAL | {"file": quiet_desk.save("whole.csv", trial()[12:])})
    assert result["utility"] == whole["utility"]


def test_coarsening():
    columns = pd.DataFrame(
        {name: [12.0, 19.9, 20, 95, np.nan] for name in "abcd"} | {"e": pd.Categorical([*"wxyz", None])}
    )
    settings = {
        "band": {"a": 10, "b": [0, 20, 100]},
        "top_code": {"c": 90},
        "bottom_code": {"c": 18},
        "round": {"d": 5},
    }
    coarse = coarsen(columns, CaseCohort(kind="case-cohort", merge={"e": {"rest": ["y", "z"]}}, **settings))
    assert coarse[:4].to_dict("list") == {
        "a": [15, 15, 25, 95],
        "b": [10, 10, 60, 60],
        "c": [18, 19.9, 20, 90],
        "d": [10, 20, 20, 95],
        "e": ["w", "x", "rest", "rest"],
    }
    assert coarse.iloc[4].isna().all()


def test_coarsening_is_judged_against_the_untouched_cohort(quiet_desk):
    plain, capped = (
        quiet_desk.check(design=SAMPLE | extra)["utility"]["terms"]["age"] for extra in ({}, {"top_code": {"age": 50}})
    )
    assert capped["local"] == plain["local"] and capped["sample"] == pytest.approx(plain["sample"])
    assert capped["se_ratio"] > 3 * plain["se_ratio"]


def test_where_only_a_sample_was_measured_the_local_estimate_is_design_weighted(quiet_desk):
    people = trial().assign(member=lambda rows: (rows.index % 4 == 0) * 1)
    design = {"kind": "case-cohort", "subcohort": "member"}
    whole = quiet_desk.check(cohort=TRIAL | {"file": quiet_desk.save("all.csv", people)}, design=design)
    people["age"] = people.age.where((people.member == 1) | (people.died == 1))
    part = quiet_desk.check(cohort=TRIAL | {"file": quiet_desk.save("part.csv", people)}, design=design)
    assert not failures(part) and part["flow"]["people"] == 1500
    assert part["utility"]["terms"]["age"]["local"] == pytest.approx(whole["utility"]["terms"]["age"]["sample"])


def test_a_missing_sampling_variable_is_named(quiet_desk):
    cohort = TRIAL | {"file": quiet_desk.save("unsexed.csv", first("sex", None)(trial()))}
    with pytest.raises(InputError, match="sex is missing"):
        quiet_desk.check(cohort=cohort, design=ROW_DESIGNS["two-phase"])


def test_missingness_that_is_not_monotone_is_named(quiet_desk):
    people = trial().assign(assay=lambda rows: rows.assay.where(rows.index % 2 == 0))
    cohort = TRIAL | {"file": quiet_desk.save("phases.csv", people), "covariates": ["assay", "age"]}
    design = {"kind": "two-phase", "sampling": "died"}
    assert quiet_desk.check(cohort=cohort, design=design)["notes"] == []
    quiet_desk.save("phases.csv", people.assign(age=people.age.where(people.index % 10 > 0)))
    assert "not monotone" in quiet_desk.check(cohort=cohort, design=design)["notes"][0]


def test_the_default_sampling_model_is_the_event(quiet_desk):
    design = {"kind": "two-phase", "fraction": 0.2}
    assert quiet_desk.build(design=design)[0].equals(quiet_desk.build(design=design | {"sampling": "died"})[0])
