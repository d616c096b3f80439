"""Tables of the sums that a few people can make, and counting the entries that fall in a box."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from audit.risk.lattice import linear_hash, multipliers
from estimators.core.arrays import Floats, Ints, Tokens

MOST_AXES = 32
EXACT_FFT = 1e14  # Below this product of norms, an FFT's error stays far under a half.
AT_ONCE = 1 << 18


class TooMuchWorkError(Exception):
    """Counting exactly would take too long."""


@dataclass
class Meter:
    """Counts look-ups rather than seconds, so that the same input always takes the same path."""

    allowance: float
    used: float = 0

    def charge(self, work: float) -> None:
        self.used += work
        if self.used > self.allowance:
            raise TooMuchWorkError


@dataclass(frozen=True)
class SumTable:
    """Distinct points (columns x entries) in a scrambled order, and the number of ways to make each."""

    points: Ints
    ways: Floats

    def __len__(self) -> int:
        return len(self.ways)

    def effort(self, other: "SumTable") -> int:
        """The entries that `plus` has to hold at once."""
        shape = self._grid(other)
        return math.prod(shape) if shape else self._pairs(other)

    def plus(self, other: "SumTable") -> "SumTable":
        """Every sum of one entry from each table."""
        if shape := self._grid(other):
            length = fft.next_fast_len(math.prod(shape), real=True)
            first, second = (
                fft.rfft(np.bincount(np.ravel_multi_index(tuple(table.points), shape), table.ways), length)
                for table in (self, other)
            )
            ways = np.rint(fft.irfft(first * second, length))
            filled = np.flatnonzero(ways)
            return tabulate(list(np.unravel_index(filled, shape)), ways[filled])
        if other is self:
            left, right = np.triu_indices(len(self))
            ways = self.ways[left] * self.ways[right] * (2 - (left == right))
            return tabulate([column[left] + column[right] for column in self.points], ways)
        points = [np.add.outer(a, b).ravel() for a, b in zip(self.points, other.points, strict=True)]
        return tabulate(points, np.outer(self.ways, other.ways).ravel())

    def _pairs(self, other: "SumTable") -> int:
        return len(self) * (len(self) + 1) // 2 if other is self else len(self) * len(other)

    def _grid(self, other: "SumTable") -> tuple[int, ...] | None:
        """The shape of all the sums, if convolving over it is exact and less work than trying every pair."""
        shape = tuple((self.points.max(axis=1) + other.points.max(axis=1) + 1).tolist())
        exact = np.linalg.norm(self.ways) * np.linalg.norm(other.ways) < EXACT_FFT
        return shape if exact and len(shape) < MOST_AXES and math.prod(shape) < self._pairs(other) else None


def tabulate(columns: list[Ints], ways: Floats) -> SumTable:
    hashes = linear_hash(columns, len(ways))
    order = np.argsort(hashes)
    hashes = hashes[order]
    starts = np.flatnonzero(np.append(True, hashes[1:] != hashes[:-1]))
    first = order[starts]
    points = np.empty((len(columns), len(first)), np.int64)
    for column, kept in zip(columns, points, strict=True):
        kept[:] = column.take(first)
    return SumTable(points, np.add.reduceat(ways[order], starts))


class BoxIndex:
    """A hash table over a SumTable, for boxes no wider than `widths`.

    The key holds the columns that must match exactly, and a grid cell for as many of the others as pays:
    each doubles the cells to visit, and thins out the entries that have to be tried.
    """

    def __init__(self, table: SumTable, widths: Ints) -> None:
        self.table, self.exact, self.loose = table, np.flatnonzero(widths == 1), np.flatnonzero(widths > 1)
        spans = table.points.max(axis=1) + 1
        self.cell = np.maximum(widths, spans >> 24)
        self.factor = multipliers(len(widths), seed=1)
        self.gridded: list[int] = []
        keys = self.exact_hash(table.points)
        crowd = _crowding(keys) if len(self.loose) else 1.0
        for column in self.loose[np.argsort(self.cell[self.loose] / spans[self.loose], kind="stable")].tolist():
            if crowd < 2:
                break
            finer = keys + (table.points[column] // self.cell[column]).view(np.uint64) * self.factor[column]
            if 2 * (1 + (thinner := _crowding(finer))) < 1 + crowd:
                keys, crowd = finer, thinner
                self.gridded.append(column)
        self.shift = np.uint64(63 - len(table).bit_length())
        order = np.argsort(keys)
        self.keys, self.ways = keys[order], table.ways[order]
        self.points = [table.points[column][order] for column in self.loose]
        self.sizes = np.bincount(self._slot(self.keys), minlength=1 << 64 - int(self.shift)).astype(np.int32)
        self.starts = np.cumsum(self.sizes, dtype=np.int32) - self.sizes

    def exact_hash(self, points: Ints) -> Tokens:
        return linear_hash([points[column] for column in self.exact], points.shape[1])

    def count(self, low: Ints, high: Ints, anchors: SumTable, meter: Meter) -> Floats:
        """For each box (columns x boxes), the ways for an anchor and an entry to add up to a point inside it."""
        meter.charge(low.shape[1] * len(anchors) * 2 ** len(self.gridded))
        total = np.zeros(low.shape[1])
        box_keys, anchor_keys = self.exact_hash(low), self.exact_hash(anchors.points)
        step = max(1, (AT_ONCE >> len(self.gridded)) // len(anchors))
        for start in range(0, len(total), step):
            part = slice(start, start + step)
            keys = np.subtract.outer(box_keys[part], anchor_keys).ravel()
            total[part] = self._count(keys, low[:, part], high[:, part], anchors, meter)
        return total

    def _count(self, keys: Tokens, low: Ints, high: Ints, anchors: SumTable, meter: Meter) -> Floats:
        query = np.arange(len(keys))
        for axis in self.gridded:
            first, last = (
                np.subtract.outer(end[axis], anchors.points[axis]).ravel() // self.cell[axis] for end in (low, high)
            )
            keys = keys + first[query].view(np.uint64) * self.factor[axis]
            straddles = np.flatnonzero((last > first)[query])
            keys, query = np.append(keys, keys[straddles] + self.factor[axis]), np.append(query, query[straddles])
        slots = self._slot(keys)
        sizes = self.sizes[slots]
        hit = np.flatnonzero(sizes)
        ends = np.cumsum(sizes[hit], dtype=np.int64)
        tries = int(ends[-1]) if len(hit) else 0
        meter.charge(tries)
        total = np.zeros(low.shape[1])
        for some in np.split(hit, np.searchsorted(ends, np.arange(AT_ONCE, tries, AT_ONCE))):
            size = sizes[some]
            probe = np.repeat(some, size)
            entry = np.repeat(self.starts[slots[some]] - np.cumsum(size) + size, size) + np.arange(len(probe))
            keep = np.flatnonzero(self.keys[entry] == keys[probe])
            entry = entry[keep]
            box, anchor = np.divmod(query[probe[keep]], len(anchors))
            for column, points in zip(self.loose, self.points, strict=True):
                reached = points[entry] + anchors.points[column][anchor]
                keep = np.flatnonzero((reached >= low[column][box]) & (reached <= high[column][box]))
                entry, box, anchor = entry[keep], box[keep], anchor[keep]
            total += np.bincount(box, self.ways[entry] * anchors.ways[anchor], len(total))
        return total

    def _slot(self, keys: Tokens) -> Ints:
        return (keys >> self.shift).view(np.int64)


def _crowding(keys: Tokens) -> float:
    """How many entries share the key of a typical one."""
    _, counts = np.unique(keys, return_counts=True)
    return float(counts @ counts) / len(keys)
