"""Sums over overlapping ranges of steps, with no subtraction.

The usual risk-set sum is everyone who has not left, less everyone who has not entered. One late entrant with a huge
relative risk then wipes out the digits of every earlier sum. Here each range is instead cut in two at the coarsest
power-of-two boundary that it crosses. Both pieces end at the edge of a block, so running sums within blocks give
every total by addition alone, in O(people + steps × log steps).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimators.core.arrays import Floats, Ints
from estimators.core.matrices import group_sums


@dataclass(frozen=True, eq=False)
class _Tier:
    """The ranges that are cut between blocks of one width.

    Slot `s + 1` stands for the piece from step s to the end of an even block, or from the start of an odd block to s.
    Slot 0 stands for no piece. A tier that is `whole` has one block, which counts as odd.
    """

    width: int
    people: Ints | slice
    slots: tuple[Ints, ...]
    whole: bool = False

    def length(self, steps: int) -> int:
        return 1 + (steps if self.whole else -(-steps // (2 * self.width)) * 2 * self.width)

    def run(self, table: NDArray[Any], outwards: bool) -> None:
        """Replace a table of slots by its running sums, away from the cuts or towards them."""
        way = 1 if outwards else -1
        if self.whole:
            halves = [table[None, 1:][:, ::way]]
        else:
            pairs = table[1:].reshape((len(table) - 1) // (2 * self.width), 2, self.width, *table.shape[1:])
            halves = [pairs[:, 0, ::-way], pairs[:, 1, ::way]]
        for half in halves:
            np.cumsum(half, axis=1, out=half)


class Spans:
    """Person i covers the steps from `first[i]` up to, but not including, `last[i]`."""

    def __init__(self, first: Ints | None, last: Ints, steps: int) -> None:
        self.steps, self.people = steps, len(last)
        if first is None:
            self._tiers = [_Tier(steps, slice(None), (last,), whole=True)]
            return
        bits = np.where(first < last, np.maximum(np.frexp(first ^ (last - 1))[1], 1), 0).astype(np.int8)
        self._tiers = []
        for bit in np.flatnonzero(np.bincount(bits)[1:]):
            people = np.flatnonzero(bits == bit + 1)
            start, stop = first[people] + 1, last[people]
            self._tiers.append(_Tier(1 << int(bit), people, (start, np.where(stop > start, stop, 0))))

    def total(self, weights: Floats, values: Floats | None = None) -> Floats:
        """At each step, the sum of weights (times rows of values) over those who cover it."""
        result = np.zeros((self.steps, *(() if values is None else values.shape[1:])))
        for tier in self._tiers:
            own = weights[tier.people]
            summed = (own, None) if values is None else (values[tier.people], own)
            table = group_sums(tier.slots[0], tier.length(self.steps), *summed)
            for slots in tier.slots[1:]:
                table += group_sums(slots, len(table), *summed)
            tier.run(table, outwards=False)
            result += table[1 : self.steps + 1]
        return result

    def accumulate(self, increments: Floats) -> Floats:
        """For each person, the sum of the increments at the steps that they cover."""
        result = np.zeros((self.people, *increments.shape[1:]))
        for tier in self._tiers:
            table = np.zeros((tier.length(self.steps), *increments.shape[1:]))
            table[1 : self.steps + 1] = increments
            tier.run(table, outwards=True)
            if tier.whole:
                return table.take(tier.slots[0], axis=0)
            result[tier.people] = table.take(tier.slots[0], axis=0) + table.take(tier.slots[1], axis=0)
        return result

    def member(self, step: Ints, rank: Ints) -> Ints:
        """For each row of ranks, who stands at those places among the people covering its step; -1 past the end."""
        found, rank = np.full(rank.shape, -1), rank.copy()
        for tier in self._tiers:
            people = np.arange(self.people)[tier.people]
            # Sorting slot and person as one number gives the same order on every machine.
            keys = np.sort(np.concatenate([slots * self.people + people for slots in tier.slots]))
            before = np.cumsum(np.bincount(keys // self.people, minlength=tier.length(self.steps)))
            block = step // tier.width
            odd = (block % 2 == 1) | tier.whole
            low = before[np.where(odd, step, block * tier.width)]
            size = before[np.where(odd, (block + 1) * tier.width, step + 1)] - low
            here = (rank >= 0) & (rank < size[:, None])
            found[here] = keys[(low[:, None] + rank)[here]] % self.people
            rank -= size[:, None]
        return found
