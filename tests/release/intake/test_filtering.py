"""A request that filters, recodes or derives gives what the edited file would."""

import numpy as np
import pandas as pd
import pytest

from estimators.core.errors import InputError
from release.intake.cohort import read_cohort
from release.intake.request import read_request
from tests.desk import ROW_DESIGNS, TRIAL, failures, finding, trial


def intake(desk, people, **cohort):
    path = desk.write(cohort=TRIAL | {"file": desk.save("asked.csv", people)} | cohort)
    return read_cohort(read_request(path), desk.folder, desk.home.key)


def test_a_filter_and_a_recoding_give_the_edited_files_extract(quiet_desk):
    asked = {"where": "age >= 55 and sex == 'male'", "recode": {"sex": {"M": "male"}, "arm": {"treated": "active"}}}
    edited = trial().query("age >= 55 and sex == 'M'").replace({"treated": "active"})
    by_hand = quiet_desk.build(cohort=TRIAL | {"file": quiet_desk.save("edited.csv", edited)})
    assert quiet_desk.build(cohort=TRIAL | asked)[0].equals(by_hand[0])


def test_who_the_filter_alone_left_out(quiet_desk):
    people = trial().assign(assay=1.0, seen="2020-06-01")
    people.loc[:9, "assay"], people.loc[10:11, "assay"], people.loc[:2, "arm"] = 0, np.nan, None
    people.loc[12, "seen"] = "2019-12-31"
    found, whole = intake(quiet_desk, people, where="assay > 0 and seen >= '2020-01-01'"), intake(quiet_desk, people)
    assert found.left_out == {"values outside cohort.where": 11, "no value for a column of cohort.where": 2}
    assert len(found.filtered_out) == 10 and set(found.filtered_out) == set(whole.tokens) - set(found.tokens)
    assert not len(whole.filtered_out)


def test_only_the_eligible_rows_need_one_row_each(quiet_desk):
    twice = pd.concat([trial().assign(kind=1), trial().assign(kind=2)])
    assert len(intake(quiet_desk, twice, where="kind == 2").cohort) == 1500
    with pytest.raises(InputError, match="duplicate"):
        intake(quiet_desk, twice, where="kind > 0")


@pytest.mark.parametrize(
    ("cohort", "words"),
    [
        ({"where": "id != 'MRN00001'"}, "is the identifier"),
        ({"where": "copy != 'MRN00001'"}, "leaves with the extract"),
        ({"where": "exit != 1234"}, "somebody's own"),
        ({"where": "age"}, "not true or false"),
        ({"where": "sex = 'F'"}, "Write =="),
        ({"where": "sex == 'female'"}, "no level 'female'"),
        ({"where": "age > 200"}, "no row"),
        ({"recode": {"arm": {"new": "treated"}}}, "OLD: NEW"),
        ({"recode": {"died": {1: 0}}}, "event_value"),
    ],
)
def test_a_bad_filter_or_recoding_is_named(quiet_desk, cohort, words):
    with pytest.raises(InputError, match=words):
        intake(quiet_desk, trial().assign(copy=lambda rows: rows.id), **cohort)


@pytest.mark.parametrize(
    ("covariates", "passes"),
    [
        (["age > 60", "cut(assay", "0.8", "1.2)"], True),
        (["ns(age, 45, 55, 65, 75)", "log2(assay)"], True),
        (["assay > 3.2"], False),
        (["cut(assay, 1, 3.2)"], False),
        (["ns(assay, 0.5, 1, 3.2, 4)"], False),
        (["assay > 1", "assay > 1.01"], False),
        (["I(age + 99*(assay > 3.2))"], False),
        (["I(abs(assay - 3.2) + assay)"], False),
    ],
)
def test_min_cell_counts_derived_groups(quiet_desk, covariates, passes):
    result = quiet_desk.check(cohort=TRIAL | {"covariates": covariates}, disclosure={"min_cell": 10})
    assert (finding(result, "min_cell")["status"] == "pass") == passes
    assert passes or "Too few" in failures(result)["min_cell"]


def test_a_flag_of_a_sensitive_number_can_make_a_pool_uniform(quiet_desk):
    for covariate, passes in ("assay", True), ("assay > 0.6", False):
        cohort = TRIAL | {"covariates": [covariate], "sensitive": ["assay"]}
        result = quiet_desk.check(cohort=cohort, disclosure={"max_uniform_share": 0.1})
        assert ("max_uniform_share" not in failures(result)) == passes


def test_arithmetic_cannot_hide_a_quasi_identifier(quiet_desk):
    found = intake(quiet_desk, trial(), covariates=["arm", "I(age + 0*assay)"], quasi_identifiers=["age"])
    assert found.cohort.quasi_identifiers == ("age", "assay")


@pytest.mark.parametrize("design", ROW_DESIGNS.values(), ids=ROW_DESIGNS)
def test_row_level_extracts_are_coded_by_their_recipient(quiet_desk, design):
    derived = quiet_desk.check(cohort=TRIAL | {"covariates": ["arm == 'treated'", "age/10"]}, design=design)
    plain = quiet_desk.check(design=design)["utility"]["terms"]["age"]["extract"]["coef"]
    assert not failures(derived)
    assert derived["utility"]["terms"]["age/10"]["extract"]["coef"] == pytest.approx(10 * plain)
