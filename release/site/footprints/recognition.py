"""Knowing people by their records, where their identifiers have changed."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from audit.risk.lattice import linear_hash
from estimators.core.arrays import Ints, Tokens
from release.site.footprints.roster import Roster

REMEMBERED = 6  # Views of one roster.


@dataclass(frozen=True)
class View:
    """What a record is made of."""

    columns: tuple[str, ...]
    outcome: bool

    def of(self, roster: Roster) -> Tokens:
        parts: list[NDArray[Any]] = [roster.columns[name].codes for name in self.columns]
        return linear_hash(parts + [roster.time.codes, roster.event] * self.outcome, len(roster))


@dataclass(frozen=True)
class _Tally:
    records: Tokens  # Distinct and ascending.
    counts: Ints
    twice: int

    @classmethod
    def of(cls, records: Tokens) -> "_Tally":
        distinct, counts = np.unique(records, return_counts=True)
        return cls(distinct, counts, int(np.count_nonzero(counts == 2)))


class Records:
    """A roster with which many others are to be compared."""

    def __init__(self, roster: Roster) -> None:
        self.roster = roster
        self._tallies: dict[View, _Tally] = {}

    def shared_with(self, other: Roster, view: View) -> bool:
        """Whether more records occur once in each roster than unrelated cohorts could share.

        Whatever two unrelated cohorts are drawn from, the Cauchy-Schwarz inequality limits the expected number of such
        records to 2 sqrt(a b), where a and b count the records that occur twice in one cohort and never in the other.
        """
        if not len(self.roster):  # A private table's cohort may be empty.
            return False
        mine, theirs = self._tally(view), _Tally.of(view.of(other))
        place = np.minimum(np.searchsorted(mine.records, theirs.records), len(mine.records) - 1)
        shared = mine.records[place] == theirs.records
        here, there = mine.counts[place[shared]], theirs.counts[shared]
        a, b = mine.twice - np.count_nonzero(here == 2), theirs.twice - np.count_nonzero(there == 2)
        return bool(np.count_nonzero((here == 1) & (there == 1)) > 4 * math.sqrt((a + 3) * (b + 3)))

    def _tally(self, view: View) -> _Tally:
        if view not in self._tallies:
            if len(self._tallies) == REMEMBERED:
                del self._tallies[next(iter(self._tallies))]
            self._tallies[view] = _Tally.of(view.of(self.roster))
        return self._tallies[view]
