"""Counting exactly the groups that fit a row, with and without each of its cases.

Sums of people who may repeat are easy to count, by meeting in the middle. Newton's identities turn those counts into
counts of groups of different people: e_k = sum over partitions p of k of sign(p) / z(p) * (the count for p).
"""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy.special import comb

from audit.risk.population import Parts, Population, Rows
from audit.risk.sum_tables import AT_ONCE, BoxIndex, Meter, SumTable
from estimators.core.arrays import Bools, Floats, Ints

ENTRY_WORK = 10  # Look-ups that take as long as making one entry of a table.
LARGEST_TABLE = 3e7  # Numbers in memory: an entry has one for each column, and about six to index it.
ROUNDING = 1e-12  # Counts are exact up to 2**53. Beyond that, a near tie counts as picked out.


class GroupCounter:
    """Raises TooMuchWorkError when a table would be too large, or the meter runs out."""

    def __init__(self, population: Population, rows: Rows, meter: Meter) -> None:
        self.population, self.meter = population, meter
        self.size = rows.members.shape[1]
        self.widths = (rows.high - rows.low).max(axis=1) + 1
        self.half = (self.size + 1) // 2
        self.largest = min(meter.allowance / ENTRY_WORK, LARGEST_TABLE / (len(population.columns) + 6))
        population.table((1,) * self.half, self.largest)  # The largest of all, so give up now if at all.
        self._indexes: dict[Parts, BoxIndex] = {}

    def picked_out(self, rows: Rows) -> Bools:
        """Whether each case (rows x pool size) is in more than half of the groups that fit their row."""
        holding = np.column_stack([self._holding(rows, case) for case in rows.members.T])
        # All counts are of ordered groups, so that they stay whole numbers.
        needed = 2 * self.size * holding
        *repeats, (all_different, _) = _partitions(self.size)
        fitting = sum(
            (weight * self._count(parts, rows.low, rows.high) for parts, weight in repeats), np.zeros(len(rows))
        )
        needed = np.where(needed > 2.0**52, needed * (1 + ROUNDING), needed)
        index, anchors = self._halves(all_different)
        enough, start, step = needed.max(axis=1), 0, 16
        # The count only grows, so a row is settled as soon as it has twice as many groups as hold any one case.
        while start < len(anchors) and len(unsettled := np.flatnonzero(fitting < enough)):
            some = SumTable(anchors.points[:, start : start + step], anchors.ways[start : start + step])
            fitting[unsettled] += index.count(rows.low[:, unsettled], rows.high[:, unsettled], some, self.meter)
            start, step = start + step, min(2 * step, AT_ONCE // 4)
        return np.asarray(fitting[:, None] < needed)

    def _holding(self, rows: Rows, case: Ints) -> Floats:
        """Orderings of the other members of groups that hold the case or one of a handful of equals.

        That is by inclusion and exclusion: taking m equals out divides the generating function by (1 + xz) ** m.
        """
        own, equals = self.population.values_of(case), self.population.handful(case)
        total = np.zeros(len(rows))
        for times in range(1, self.size + 1):
            low, high = rows.low - times * own, rows.high - times * own
            possible = np.flatnonzero((high >= 0).all(axis=0))
            scale = (-1) ** (times - 1) * math.perm(self.size - 1, times - 1)
            ways = np.round(comb(equals[possible] + times - 1, times))
            for parts, weight in _partitions(self.size - times):
                total[possible] += scale * ways * weight * self._count(parts, low[:, possible], high[:, possible])
        return total

    def _count(self, parts: Parts, low: Ints, high: Ints) -> Floats:
        index, anchors = self._halves(parts)
        return index.count(low, high, anchors, self.meter)

    def _halves(self, parts: Parts) -> tuple[BoxIndex, SumTable]:
        """The smaller half of the parts is looked up, or more if a table of ones serves. The rest are run through."""
        split = max((len(parts) + 1) // 2, min(self.half, parts.count(1)))
        looked_up, rest = parts[::-1][:split], parts[::-1][split:]
        if looked_up not in self._indexes:
            table = self.population.table(looked_up, self.largest)
            self.meter.charge(2 * len(table))
            self._indexes[looked_up] = BoxIndex(table, self.widths)
        return self._indexes[looked_up], self.population.table(rest, self.largest)


def _partitions(size: int) -> Iterator[tuple[Parts, int]]:
    """Each partition, all ones last, with the signed number of permutations that have those cycle lengths."""
    for parts in _descending(size, size):
        symmetries = math.prod(part**times * math.factorial(times) for part, times in Counter(parts).items())
        yield parts, (-1) ** (size - len(parts)) * (math.factorial(size) // symmetries)


def _descending(total: int, largest: int) -> Iterator[Parts]:
    if total == 0:
        yield ()
    for first in range(min(total, largest), 0, -1):
        for rest in _descending(total - first, first):
            yield (first, *rest)
