from collections import Counter

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimators import (
    InputError,
    cox_regression,
    draw_case_cohort,
    draw_nested_case_control,
    draw_two_phase,
    samuelsen_regression,
)
from estimators.sampling.samples import sample_risk_sets, sample_subcohort
from estimators.sampling.samuelsen import inclusion_over, inclusion_probability
from tests.estimators.cases import assert_agrees, at_risk, follow_ups, quick, wilms

SMALL = pd.DataFrame({"t": [2, 5, 1, 8, 3, 9, 4, 7], "d": [1, 0, 1, 0, 1, 0, 0, 0]})


@quick
@given(follow_ups(), st.integers(1, 6))
def test_controls_are_different_people_at_risk_who_match(people, controls):
    time, event, entry, match = people
    sets = sample_risk_sets(time, event, controls, np.random.default_rng(0), entry=entry, match=match, allow_empty=True)
    assert sorted(sets.case) == list(np.flatnonzero(event))
    assert np.all(np.diff(time[sets.case]) >= 0)
    for case, row, count in zip(sets.case, sets.controls, sets.eligible, strict=True):
        eligible = set(np.flatnonzero(at_risk(time[case], None if match is None else match[case], time, entry, match)))
        drawn = row[: min(controls, count)]
        assert count == len(eligible) - 1
        assert len(set(drawn) & (eligible - {case})) == len(drawn)
        assert set(row[len(drawn) :]) <= {-1}


def test_every_ordered_choice_of_controls_is_equally_likely():
    place = np.tile(np.arange(5), 6000)
    sets = sample_risk_sets(1.0 + (place != 2), place == 2, 2, np.random.default_rng(1), match=np.arange(30000) // 5)
    counts = Counter(map(tuple, place[sets.controls]))
    assert len(counts) == 12
    assert sum((count - 500) ** 2 / 500 for count in counts.values()) < 31.3  # chi-squared's 99.9% point on 11 df


def test_the_table_has_the_cohorts_rows_and_three_more_columns():
    cohort = SMALL.set_index(SMALL.index * 10)
    drawn = draw_nested_case_control(cohort, "t", "d", 6, seed=1)
    table = drawn.table(cohort)
    assert list(table) == ["t", "d", "set", "case", "risk_time"]
    assert list(table.groupby("set").size()) == [7, 7, 6]
    assert list(table.query("case == 1").t) == list(table.groupby("set").risk_time.max()) == [1, 2, 3]
    assert drawn.notes[0].endswith("at risk: 1.")
    assert table.equals(draw_nested_case_control(cohort, "t", "d", 6, seed=1).table(cohort))
    assert not table.equals(draw_nested_case_control(cohort, "t", "d", 6, seed=2).table(cohort))


def test_a_column_is_never_overwritten():
    cohort, drawn = SMALL.assign(Case=1), draw_nested_case_control(SMALL, "t", "d")
    with pytest.raises(InputError, match="already has a column 'case'"):
        drawn.table(cohort)
    assert "ncc_case" in drawn.table(cohort, "ncc_")


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ({"d": lambda c: c.t == 9}, {}, "nobody else is followed that long"),
        ({"e": lambda c: c.t - 0.5}, {"entry": "e"}, "enters later"),
        ({}, {"match": "t"}, "shares its matching values"),
        ({"d": 0}, {}, "no events"),
        ({}, {"controls": 0}, "at least 1"),
    ],
)
def test_the_cause_of_an_empty_risk_set_is_named(change, options, words):
    with pytest.raises(InputError, match=words):
        draw_nested_case_control(SMALL.assign(**change), "t", "d", **options)


def test_inclusion_chances_in_closed_form():
    time, event = np.array([1, 2, 3, 1.5, 0.5, 3]), np.arange(6) < 2
    np.testing.assert_allclose(inclusion_probability(time, event, 1), [1, 1, 1 - 3 / 4 * 1 / 2, 1 / 4, 0, 5 / 8])
    entry = np.array([0, 0, 1, 0, 0, 0])
    np.testing.assert_allclose(inclusion_probability(time, event, 2, entry=entry), [1, 1, 1, 2 / 3, 0, 1])


@quick
@given(follow_ups())
def test_inclusion_over_given_sets_equals_a_product(people):
    time, event, entry, strata = people
    strata = np.zeros(len(time), int) if strata is None else strata
    at, chance = time[event] - 1, np.random.default_rng(0).choice([0.1, 0.5, 1], event.sum())
    missed = [
        1 - own * at_risk(when, stratum, time, entry, strata)
        for when, own, stratum in zip(at, chance, strata[event], strict=True)
    ]
    np.testing.assert_allclose(
        inclusion_over(at, chance, strata[event], time, entry, strata), 1 - np.prod(missed, axis=0)
    )


def test_samuelsen_with_everyone_drawn_is_the_cohorts_fit():
    people, model = wilms().head(150), ("edrel", "rel", ["histol", "age"])
    sets = draw_nested_case_control(people, "edrel", "rel", 10**9, weights=True).table(people)
    whole = cox_regression(people, *model, robust=True).fit
    assert_agrees(samuelsen_regression(sets, *model, "seqno", "sampling_weight").fit, whole.coef, whole.se)
    with pytest.raises(InputError, match="not the matched set's"):
        samuelsen_regression(sets, "risk_time", "case", "age", "seqno", "sampling_weight")


@quick
@given(st.lists(st.integers(1, 20), min_size=1, max_size=6), st.data())
def test_a_subcohort_has_the_size_asked_and_someone_from_each_stratum(counts, data):
    size, strata = data.draw(st.integers(len(counts), sum(counts))), np.repeat(np.arange(len(counts)), counts)
    drawn = sample_subcohort(strata, np.random.default_rng(0), size=size)
    assert (drawn.sum(), set(strata[drawn])) == (size, set(strata))


def test_a_case_cohort_sample_has_every_case_and_weights_that_restore_the_strata():
    people = wilms()
    drawn = draw_case_cohort(people, "rel", fraction=0.1, strata="instit", seed=1)
    table = drawn.table(people)
    assert (table.rel.sum(), drawn.cohort_sizes) == (571, {"1": 3622, "2": 406})
    assert list(table.groupby("instit").subcohort.sum()) == [362, 41]
    assert list(table.groupby(["rel", "instit"]).sampling_weight.mean()) == pytest.approx([3622 / 362, 406 / 41, 1, 1])
    assert len(draw_case_cohort(people, "rel", subcohort="in.subcohort").rows) == 1154


def test_a_two_phase_samples_weights_restore_every_cell():
    people = wilms()
    table = draw_two_phase(people, "rel", size=30, case_fraction=0.5, strata="stage", seed=1).table(people)
    cells = table.groupby(["rel", "stage"]).sampling_weight
    assert list(cells.size()[0]) == [30] * 4
    assert table.rel.sum() == pytest.approx(571 / 2, abs=2)
    np.testing.assert_allclose(cells.sum(), people.groupby(["rel", "stage"]).size())


@pytest.mark.parametrize(
    ("draw", "options", "words"),
    [
        (draw_case_cohort, {}, "Give one of"),
        (draw_case_cohort, {"fraction": 1.5}, "at most 1"),
        (draw_case_cohort, {"size": 9}, "between 1"),
        (draw_case_cohort, {"subcohort": "d", "strata": "d"}, "nobody from the stratum '0'"),
        (draw_two_phase, {"fraction": 0.5, "size": 2}, "not both"),
        (draw_two_phase, {"size": 0}, "at least 1"),
        (draw_two_phase, {"size": 1, "case_fraction": 0}, "fraction of cases"),
    ],
)
def test_impossible_amounts_are_refused(draw, options, words):
    with pytest.raises(InputError, match=words):
        draw(SMALL, "d", **options)
