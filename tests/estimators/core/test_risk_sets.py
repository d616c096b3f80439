import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimators import InputError
from estimators.core.ranks import count_up_to
from estimators.core.risk_sets import RiskSets, followed_beyond, tie_times
from tests.estimators.cases import at_risk, follow_ups, quick


@quick
@given(follow_ups())
def test_sums_equal_those_over_a_table_of_who_is_at_risk(people):
    time, event, entry, strata = people
    sets, rng = RiskSets.of(time, event, entry, strata), np.random.default_rng(0)
    table = np.array([at_risk(at, own, time, entry, strata) for at, own in zip(sets.time, sets.stratum, strict=True)])
    weights, values, increments = rng.random(len(time)), rng.random((len(time), 2)), rng.random(len(table))
    assert sorted(sets.cases) == list(np.flatnonzero(event))
    assert np.array_equal(sets.time[sets.step], time[sets.cases])
    np.testing.assert_allclose(sets.total(weights, values), table * weights @ values)
    np.testing.assert_allclose(sets.accumulate(increments), increments @ table)
    members = sets.spans.member(np.arange(len(table)), np.tile(np.arange(len(time)), (len(table), 1)))
    assert [sorted(row[row >= 0]) for row in members] == [list(np.flatnonzero(row)) for row in table]


@quick
@given(follow_ups())
def test_followed_beyond_leaves_out_both_ends(people):
    time, _, entry, _ = people
    at = np.arange(18.0)
    inside = (time > at[:, None]) & (True if entry is None else entry < at[:, None])
    assert np.array_equal(followed_beyond(at, time, entry), inside.sum(axis=1))


def test_a_huge_late_entrant_costs_earlier_sums_no_digits():
    sets = RiskSets.of(np.array([1.0, 2, 4]), np.ones(3, bool), np.array([0.0, 0, 3]))
    assert list(sets.total(np.array([1.0, 1, 1e30]))) == [2, 1, 1e30]


@quick
@given(st.lists(st.floats(-1e308, 1e308) | st.integers(0, 9), max_size=12), st.integers(0, 99))
def test_counting_by_buckets_equals_binary_search(points, seed):
    ordered, rng = np.sort(np.array(points, dtype=float)), np.random.default_rng(seed)
    near = [ordered, np.nextafter(ordered, np.inf), np.nextafter(ordered, -np.inf)]
    values = np.concatenate([*near, rng.uniform(-1, 10, 60), [-np.inf, np.inf]])
    assert np.array_equal(count_up_to(ordered, values), np.searchsorted(ordered, values, side="right"))


def test_float_noise_is_tied_and_real_gaps_are_not():
    given_time = np.array([0.1 + 0.2, 0.3, 0.3001, 66.18 - 65.18])
    time, entry = tie_times(given_time, np.array([0, 0, 0, 0.1 + 0.2]))
    assert time[0] == time[1] == entry[3] == 0.3
    assert time[2] == 0.3001
    assert given_time[0] != 0.3


def test_tying_twice_changes_nothing():
    noisy = np.round(np.random.default_rng(1).random(5000), 2) * 3 + np.random.default_rng(2).random(5000) * 1e-12
    once = tie_times(noisy)[0]
    assert len(set(once)) == 101
    assert np.array_equal(tie_times(once)[0], once)


@pytest.mark.parametrize(
    ("time", "entry", "words"),
    [([1, np.nan], None, "missing or infinite"), ([1, 2], [0, 3], "not before"), ([1, 2], [1, 0], "not before")],
)
def test_impossible_times_are_refused(time, entry, words):
    with pytest.raises(InputError, match=words):
        RiskSets.of(np.array(time), np.ones(2, bool), entry and np.array(entry))
