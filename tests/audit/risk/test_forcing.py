"""Forced values, against trying every assignment."""

from itertools import product

import numpy as np
import pytest

from audit.risk.forcing import Grouping, forced


def grouping(rows, cases=True):
    rows = np.array(rows)
    return Grouping(np.repeat(np.arange(len(rows)), rows.shape[1]), rows.ravel(), np.full(rows.size, cases))


def by_enumeration(releases, value):
    every = np.array(list(product(range(value.max() + 1), repeat=len(value))))
    fitting = every[
        np.logical_and.reduce([every[:, row].sum(axis=1) == value[row].sum() for row in np.vstack(releases)])
    ]
    return np.ptp(fitting, axis=0) == 0


@pytest.mark.parametrize("seed", range(30))
def test_a_flag_in_two_groupings_of_cases_is_exact(seed):
    rng = np.random.default_rng(seed)
    value, releases = (
        np.append(1, rng.random(12) < 0.4) * 1,
        [rng.permutation(13)[:12].reshape(-1, 3) for _ in range(2)],
    )
    assert (forced(list(map(grouping, releases)), value) == by_enumeration(releases, value)).all()


@pytest.mark.parametrize("seed", range(30))
def test_nobody_is_called_forced_who_is_not(seed):
    rng = np.random.default_rng(seed)
    value, releases = rng.integers(0, 3, 8), [rng.permutation(8)[:6].reshape(-1, 3) for _ in range(3)]
    found = forced([grouping(rows, cases=place < 2) for place, rows in enumerate(releases)], value)
    assert not (found & ~by_enumeration(releases, value)).any()


def test_a_settled_member_settles_the_next_row():
    found = forced([grouping([[0, 1], [1, 2], [3, 4]], cases=False)], np.array([0, 0, 1, 0, 1]))
    assert found.tolist() == [True, True, True, False, False]
