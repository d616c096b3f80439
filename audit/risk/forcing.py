"""Whose flag, level or small whole number is forced by sums, for someone who knows who is in each row.

Two kinds of reasoning are used. A row's sum bounds each member, given the bounds on the others. And where two releases
group the same cases differently, a value can differ only along a cycle of swaps that leaves every sum as it was.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import sparse

from estimators.core.arrays import Bools, Ints


@dataclass(frozen=True)
class Grouping:
    """person[j] is in the row row[j], which holds cases where `is_case[j]`."""

    row: Ints
    person: Ints
    is_case: Bools

    def cases_only(self) -> "Grouping":
        return Grouping(self.row[self.is_case], self.person[self.is_case], self.is_case[self.is_case])


def forced(groupings: Sequence[Grouping], value: Ints) -> Bools:
    """`value` is each person's, from 0 up. The recipient knows only the column's range and the sums."""
    if not groupings:
        return np.zeros(len(value), bool)
    starts = np.cumsum([0, *(one.row.max(initial=0) + 1 for one in groupings)])
    row = np.concatenate([one.row + start for one, start in zip(groupings, starts, strict=False)])
    person = np.concatenate([one.person for one in groupings])
    low, high = np.zeros_like(value), np.full_like(value, value.max())
    pools = [_case_pools(one, len(value)) for one in groupings if len(groupings) > 1]
    while True:
        _narrow(row, person, value, low, high)
        stuck = np.zeros(len(value), bool)
        for first, second in combinations(pools, 2):
            stuck |= _on_no_cycle(first, second, value > low, value < high)
        if not stuck.any():
            return np.asarray(low == high)
        low[stuck] = high[stuck] = value[stuck]


def _narrow(row: Ints, person: Ints, value: Ints, low: Ints, high: Ints) -> None:
    own, lower, upper = value[person], low[person], high[person]
    while len(row):
        above, below = (np.bincount(row, gap).astype(np.int64)[row] for gap in (own - lower, upper - own))
        least, most = upper - below, lower + above
        raised, lowered = np.flatnonzero(least > lower), np.flatnonzero(most < upper)
        if not len(raised) and not len(lowered):
            return
        np.maximum.at(low, person[raised], least[raised])
        np.minimum.at(high, person[lowered], most[lowered])
        lower, upper = low[person], high[person]
        unsettled = np.flatnonzero(lower < upper)
        row, person, own, lower, upper = (one[unsettled] for one in (row, person, own, lower, upper))


def _case_pools(grouping: Grouping, people: int) -> Ints:
    """Each person's case row, from 1, or 0 for someone who is in none."""
    pool = np.zeros(people, np.int64)
    pool[grouping.person[grouping.is_case]] = grouping.row[grouping.is_case] + 1
    return pool


def _on_no_cycle(first: Ints, second: Ints, can_fall: Bools, can_rise: Bools) -> Bools:
    """Rows are nodes and people are edges, which point one way if the value can rise and the other if it can fall."""
    from scipy.sparse.csgraph import connected_components  # It loads scipy.linalg, which a first release never needs.

    second = np.where(second > 0, second + first.max(), 0)
    open_to = (can_fall | can_rise) & (first != second)
    rise, fall, nodes = open_to & can_rise, open_to & can_fall, max(first.max(), second.max()) + 1
    ends = np.append(first[rise], second[fall]), np.append(second[rise], first[fall])
    swaps = sparse.coo_array((np.ones(len(ends[0])), ends), (nodes, nodes))
    cycle = connected_components(swaps, connection="strong")[1]
    return np.asarray(open_to & (cycle[first] != cycle[second]))
