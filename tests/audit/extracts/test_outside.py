"""Extracts made elsewhere: a sound one of each design passes, and each way of spoiling one is named."""

import numpy as np
import pandas as pd
import pytest

from tests.desk import POOLS, ROW_DESIGNS, TRIAL, failures, trial

PEOPLE = trial().set_index("id")
DESIGNS = {"pooled": POOLS, "within": POOLS | {"within": ["sex"]}, "synthetic": {"kind": "synthetic"}} | ROW_DESIGNS
EARLY_LEAVER = PEOPLE.query("died == 0").exit.idxmin()


def cell(table, row, column, value):
    table = table.astype({column: object})
    table.loc[table.index[row], column] = value
    return table


def in_extract(change):
    return lambda extract, members: (change(extract), members)


def in_members(change):
    return lambda extract, members: (extract, change(members))


def without_a_case(extract, members):
    return extract.drop(extract.index[(extract.event == 1) & (extract.subcohort == 0)][0]), members


SPOILT = {
    "means": ("pooled", in_extract(lambda rows: rows.assign(age=rows.age / 4)), "holds means"),
    "a wrong sum": ("pooled", in_extract(lambda rows: cell(rows, 7, "age", rows.age[7] + 1)), "line 9"),
    "a blank sum": ("pooled", in_extract(lambda rows: cell(rows, 7, "age", None)), "age is blank"),
    "a word for a sum": ("pooled", in_extract(lambda rows: cell(rows, 7, "age", "old")), "text in the numeric column"),
    "a false size": ("pooled", in_extract(lambda rows: rows.assign(pool_size=5)), "pool_size is not"),
    "a false risk set": (
        "pooled",
        in_extract(lambda rows: rows.assign(risk_set=rows.risk_set + 50)),
        "risk_set is not",
    ),
    "a control's time": ("pooled", in_extract(lambda rows: cell(rows, 1, "time", 50)), "control row has a time"),
    "a control as a case": ("pooled", in_extract(lambda rows: cell(rows, 1, "case", 1)), "case must be 1 in slot 0"),
    "a row twice": ("pooled", in_extract(lambda rows: pd.concat([rows, rows.tail(1)])), "repeats a pool and slot"),
    "a row with no members": ("pooled", in_members(lambda who: who.iloc[:-4]), "has no members"),
    "members with no row": ("pooled", in_extract(lambda rows: rows.iloc[:-1]), "no such pool and slot"),
    "a stranger": ("pooled", in_members(lambda who: cell(who, 5, "id", "MRN99999")), "not among the cohort"),
    "a control who had left": ("pooled", in_members(lambda who: cell(who, -1, "id", EARLY_LEAVER)), "not at risk"),
    "a case who was none": (
        "pooled",
        in_members(lambda who: cell(who, 0, "id", EARLY_LEAVER)),
        "did not have the event",
    ),
    "a case twice": ("pooled", in_members(lambda who: cell(who, 0, "id", who.id[1])), "case of two sets"),
    "a false label": ("within", in_extract(lambda rows: rows.assign(sex="F")), "sex is not"),
    "a false value": ("ncc", in_extract(lambda rows: rows.assign(age=rows.age + 1)), "age is not"),
    "two cases in a set": ("ncc", in_extract(lambda rows: rows.assign(case=1)), "exactly one case"),
    "two times in a set": ("ncc", in_extract(lambda rows: cell(rows, 0, "risk_time", 1)), "differs within a set"),
    "false weights": ("samuelsen", in_extract(lambda rows: rows.assign(sampling_weight=1)), "sampling_weight is not"),
    "a case left out": ("case-cohort", without_a_case, "lacks 1 person"),
    "a false event": ("case-cohort", in_extract(lambda rows: cell(rows, 0, "event", 1 - rows.event[0])), "outcome"),
    "a person twice": ("case-cohort", in_extract(lambda rows: pd.concat([rows, rows.tail(1)])), "two rows"),
    "a new level": ("case-cohort", in_extract(lambda rows: cell(rows, 3, "arm", "other")), "a level that"),
    "unweighted": ("stratified", in_extract(lambda rows: rows.assign(sampling_weight=1)), "sampling_weight is not"),
    "overweighted": ("two-phase", in_extract(lambda rows: rows.assign(sampling_weight=9)), "sampling_weight is not"),
    "a negative time": ("synthetic", in_extract(lambda rows: cell(rows, 0, "time", -1)), "time is negative"),
}


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_an_extract_is_judged_alike_wherever_it_was_made(quiet_desk, design):
    extract, members = quiet_desk.build(design=design)
    reordered = extract.iloc[::-1, ::-1].rename(columns=str.upper)
    here = quiet_desk.check(design=design)
    elsewhere = quiet_desk.check(design=design, extract=quiet_desk.bring(reordered, members))
    assert here["verdict"] == elsewhere["verdict"] == "passed"
    for name, term in here["utility"]["terms"].items():
        assert elsewhere["utility"]["terms"][name]["extract"] == pytest.approx(term["extract"])


@pytest.mark.parametrize(("kind", "spoil", "complaint"), SPOILT.values(), ids=SPOILT)
def test_integrity(quiet_desk, kind, spoil, complaint):
    brought = quiet_desk.bring(*spoil(*quiet_desk.build(design=DESIGNS[kind])))
    assert complaint in failures(quiet_desk.check(design=DESIGNS[kind], extract=brought))["integrity"]


@pytest.mark.parametrize("design", DESIGNS.values(), ids=DESIGNS)
def test_columns(quiet_desk, design):
    extract, members = quiet_desk.build(design=design)
    for spoilt, complaint in (
        (extract.assign(ward=3), "Not declared: ward"),
        (extract.drop(columns="age"), "Missing: age"),
    ):
        assert (
            complaint in failures(quiet_desk.check(design=design, extract=quiet_desk.bring(spoilt, members)))["columns"]
        )


def test_an_unmatched_control_is_refused(quiet_desk):
    brought = quiet_desk.bring(*quiet_desk.build())
    assert (
        "does not match" in failures(quiet_desk.check(design=POOLS | {"match": ["sex"]}, extract=brought))["integrity"]
    )


def test_sums_must_be_rounded_as_declared(quiet_desk):
    brought, rounded = quiet_desk.bring(*quiet_desk.build()), POOLS | {"round": {"age": 10}}
    assert "not rounded" in failures(quiet_desk.check(design=rounded, extract=brought))["integrity"]


def test_a_control_who_had_not_yet_entered_is_refused(quiet_desk):
    brought = quiet_desk.bring(*quiet_desk.build())
    assert "not at risk" in failures(quiet_desk.check(cohort=TRIAL | {"entry": "entry"}, extract=brought))["integrity"]


def test_the_cohort_itself_is_not_a_synthetic_extract(quiet_desk):
    real = trial().rename(columns={"exit": "time", "died": "event"})[["time", "event", "arm", "age"]]
    result = quiet_desk.check(design=DESIGNS["synthetic"], extract=quiet_desk.bring(real, None))
    assert "not a synthetic extract" in failures(result)["integrity"]


def test_uncut_follow_up_is_refused(quiet_desk):
    design = {"kind": "case-cohort", "fraction": 1}
    brought = quiet_desk.bring(*quiet_desk.build(design=design, disclosure={"min_risk_set": 1}))
    assert "min_risk_set" in failures(quiet_desk.check(design=design, extract=brought, disclosure={"min_risk_set": 50}))
    assert (
        np.max(quiet_desk.build(design=design, disclosure={"min_risk_set": 50})[0].time)
        <= PEOPLE.exit.nlargest(50).min() + 30
    )


def test_rs_true_and_false_mark_the_cases(quiet_desk):
    extract, members = quiet_desk.build()
    extract["case"] = np.where(extract.case == 1, "TRUE", "FALSE")
    assert not failures(quiet_desk.check(extract=quiet_desk.bring(extract, members)))
