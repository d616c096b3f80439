"""`kind: summary`: what leaves, and each of its rules on both sides of its limit."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from estimators import cox_regression
from release import InputError
from release.intake.policies import load_policy, policy_bytes
from tests.desk import TRIAL, Desk, failures, pdf_text, trial
from tests.release.intake.test_intervals import SPANS, switching

SUMMARY = {"kind": "summary"}
MODEL = TRIAL | {"covariates": ["arm", "age", "(assay > 1)"]}
PEOPLE = trial()
CASES, OTHERS = (PEOPLE.index[PEOPLE.died == died] for died in (1, 0))


def ask(desk, people, cohort=MODEL, **more):
    return desk.check(cohort=cohort | {"file": desk.save("people.csv", people)}, design=SUMMARY, **more)


@pytest.fixture(scope="module")
def sent(tmp_path_factory):
    desk = Desk(tmp_path_factory.mktemp("summary"))
    return desk, desk.release(cohort=MODEL, design=SUMMARY, policy="summary")


def test_only_the_estimates_leave(sent):
    out, own = sent[1].out, sent[1].to_dict()["utility"]["terms"]
    table = pd.read_csv(out / "extract.csv", index_col="term")
    assert list(table.coef) == pytest.approx([one["local"]["coef"] for one in own.values()], rel=1e-5)
    assert np.diag(table.iloc[:, 1:]) ** 0.5 == pytest.approx([one["local"]["se"] for one in own.values()], rel=1e-5)
    assert json.loads((out / "datapackage.json").read_text())["poolgate"]["plan"]["last_time"] == 0
    text = pdf_text(out / "report.pdf")
    assert "No rows of people" in text and "Survival" not in text and "its time" not in text


def test_a_policy_that_allows_summaries_has_their_rules_without_stating_them(quiet_desk):
    people = PEOPLE.drop(CASES[29:])
    assert set(failures(ask(quiet_desk, people))) == {"min_events_per_term"}
    assert not failures(ask(quiet_desk, people, disclosure={"min_events_per_term": 9}))
    assert not failures(ask(quiet_desk, PEOPLE.drop(CASES[30:]), utility={"max_curve_error": 0.01}))


@pytest.mark.parametrize("value", [lambda n: np.ones(n), lambda n: np.arange(n) + 1.0], ids=["flag", "dose"])
@pytest.mark.parametrize(("cases", "failed"), [(4, {"min_cell"}), (5, set())])
def test_a_rare_level(quiet_desk, value, cases, failed):
    people = PEOPLE.assign(drug=0.0)
    people.loc[[*OTHERS[:20], *CASES[:cases]], "drug"] = value(20 + cases)
    assert set(failures(ask(quiet_desk, people, TRIAL | {"covariates": ["age", "drug"]}))) == failed


@pytest.mark.parametrize(("cases", "failed"), [(4, {"min_cell"}), (40, set())])
def test_two_flags_that_differ_in_a_few(quiet_desk, cases, failed):
    flag = PEOPLE.sex.eq("F")
    people = PEOPLE.assign(one=flag * 1, other=(flag ^ PEOPLE.index.isin([*CASES[:cases], *OTHERS[:3]])) * 1)
    assert set(failures(ask(quiet_desk, people, TRIAL | {"covariates": ["one", "other"]}))) == failed


def changed(rows, column, by):
    people = PEOPLE.copy()
    people.loc[rows, column] += by
    return people


@pytest.mark.parametrize(
    ("people", "cohort"),
    [
        (PEOPLE.drop(CASES[:1]), {}),
        (PEOPLE.drop([*CASES[:5], *OTHERS[:4]]), {}),
        (PEOPLE.drop([*CASES[:1], *OTHERS[:200]]), {}),
        (PEOPLE.drop(CASES[:1]).assign(id=lambda rows: np.arange(len(rows))[::-1]), {}),
        (PEOPLE.drop(CASES[:1]), {"covariates": ["arm", "sex"]}),
        (pd.concat([PEOPLE, trial(2, 9).assign(id=["a", "b"])]), {}),
        (changed(OTHERS[:1], "died", 1), {}),
        (changed(CASES[:1], "age", 9), {}),
        (changed(CASES[:1], "exit", 90), {}),
        (changed(CASES[:2], "age", 9).assign(age=lambda rows: rows.age * 12), {}),
        (PEOPLE, {"covariates": ["arm", "age", "(assay > 1.01)"]}),
    ],
)
def test_a_second_summary_that_differs_by_a_few_is_refused(sent, people, cohort):
    assert sent[1].release_id in failures(ask(sent[0], people, MODEL | cohort))["min_changed_people"]


@pytest.mark.parametrize(
    ("people", "cohort"),
    [
        (PEOPLE.sample(frac=1, random_state=0), {}),
        (PEOPLE.drop([*CASES[:5], *OTHERS[:5]]), {}),
        (PEOPLE.assign(exit=PEOPLE.exit / 7, age=PEOPLE.age * 12), {"time_unit": "weeks"}),
        (PEOPLE, {"covariates": ["arm", "sex"]}),
        (PEOPLE, {"where": "sex == 'F'"}),
        (trial(seed=3), {}),
    ],
)
def test_a_second_summary_of_the_same_or_of_quite_other_records_passes(sent, people, cohort):
    assert not failures(ask(sent[0], people, MODEL | cohort))


def test_a_summary_made_elsewhere_is_refitted(quiet_desk):
    own = quiet_desk.build(design=SUMMARY)[0]
    assert not failures(quiet_desk.check(design=SUMMARY, extract=quiet_desk.bring(own, None)))
    for wrong in own.assign(coef=own.coef + 0.001), own.assign(coef=own.coef + 1e-10):
        assert "integrity" in failures(quiet_desk.check(design=SUMMARY, extract=quiet_desk.bring(wrong, None)))


def test_a_model_that_cannot_be_fitted_is_refused(quiet_desk):
    result = ask(quiet_desk, PEOPLE.assign(twice=PEOPLE.age * 2), TRIAL | {"covariates": ["age", "twice"]})
    assert "twice" in failures(result)["convergence"]


def test_it_is_of_the_values_at_each_time(quiet_desk):
    rows = switching()
    cohort = SPANS | {"file": quiet_desk.save("spans.csv", rows)}
    whole = cox_regression(rows, time="exit", event="died", entry="start", covariates=SPANS["covariates"]).fit
    assert not failures(quiet_desk.check(cohort=cohort, design=SUMMARY))
    assert list(quiet_desk.build(cohort=cohort, design=SUMMARY)[0].coef) == pytest.approx(whole.coef, rel=1e-5)
    # A level that a few people had only for a while is rare, though nobody ends in it.
    rows.loc[rows.index[(rows.part == 0) & rows.id.duplicated(keep=False)][:3], "arm"] = "paused"
    quiet_desk.save("spans.csv", rows)
    assert "paused" in " ".join(failures(quiet_desk.check(cohort=cohort, design=SUMMARY)).values())


def test_the_rules_on_pools_do_not_stand_in_its_way(quiet_desk):
    assert not failures(quiet_desk.check(design=SUMMARY, rules={"extends": "cms"}))


def test_there_is_nothing_to_round(quiet_desk):
    with pytest.raises(InputError, match="leave out round"):
        quiet_desk.check(design=SUMMARY | {"round": {"age": 5}})


def test_the_offer_of_a_refusal_under_auto_can_be_followed(desk):
    small = TRIAL | {"file": desk.save("small.csv", trial(60, 1).assign(died=1))}
    asked = {"cohort": small, "design": {"kind": "pooled", "auto": True}, "policy": "baseline"}
    said = " ".join(failures(desk.check(**asked)).values())
    assert "summary" in said
    kind, policy = re.search(r"\{kind: (\w+)\}, and set policy: (\w+)", said).groups()
    assert desk.release(cohort=small, design={"kind": kind}, policy=policy).verdict == "released"
    desk.home.pin_floor(policy_bytes(load_policy("baseline", desk.folder)))
    assert "once its floor policy" in " ".join(failures(desk.check(**asked)).values())
