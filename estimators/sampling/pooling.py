"""Grouping matched sets into pools (Juwara et al. 2023, section 2.1.2).

Nothing here sees a covariate: selecting or regrouping on the cases' covariates would bias the hazard ratios.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from estimators.core.arrays import Bools, Floats, Ints
from estimators.sampling.samples import MatchedSets

Order = Literal["time", "random"]
MOST_MOVES = 200


@dataclass(frozen=True)
class Pools:
    """`members[pool, slot, k]` is the person whom the pool's k-th set gives to that slot; slot 0 holds the cases.

    The counts are of sets left out: with too few controls, too few to fill a last pool, or in a pool where
    someone would have been in one row twice.
    """

    members: Ints
    short: int
    leftover: int
    clashing: int

    def sums(self, values: Floats) -> Floats:
        """Each row's sums, as pools x slots x terms."""
        total = np.zeros((*self.members.shape[:2], values.shape[1]))
        for place in range(self.members.shape[2]):
            total += values[self.members[:, :, place]]
        return total


def pool_sets(
    sets: MatchedSets, size: int, rng: np.random.Generator, *, order: Order = "time", within: Ints | None = None
) -> Pools:
    """Pool `size` sets at a time: neighbours in time, or at random. `within` codes each person's level."""
    drop_order, shuffle = rng.random((2, len(sets.case)))
    level = np.zeros(len(sets.case), np.int64) if within is None else within[sets.case]
    full = np.flatnonzero((sets.controls >= 0).all(axis=1))

    by_level = full[np.lexsort((drop_order[full], level[full]))]
    counts = np.bincount(level[full], minlength=1)
    place = np.arange(len(full)) - (np.cumsum(counts) - counts)[level[by_level]]
    kept = by_level[place >= (counts % size)[level[by_level]]]
    kept = kept[np.lexsort((kept if order == "time" else shuffle[kept], level[kept]))]

    people = np.column_stack([sets.case[kept], sets.controls[kept]])
    members = people.reshape(-1, size, people.shape[1]).transpose(0, 2, 1).copy()
    sound = _move_repeats(members, rng)
    return Pools(members[sound], len(sets.case) - len(full), len(full) - len(kept), size * int((~sound).sum()))


def _move_repeats(members: Ints, rng: np.random.Generator) -> Bools:
    """Swap anyone who is in a row twice with another control of their own set. Says which pools are now sound."""
    slots, troubled = members.shape[1], np.arange(len(members))
    for move in range(MOST_MOVES + 1):
        rows = members[troubled]
        order = np.argsort(rows + rng.random(rows.shape) / 2, axis=2)  # Either of the two may be the one to move.
        repeats = np.diff(np.take_along_axis(rows, order, axis=2), axis=2) == 0
        pool, slot, rank = np.nonzero(repeats)
        chosen = rng.permutation(len(pool))
        chosen = chosen[np.unique(pool[chosen], return_index=True)[1]]
        pool, slot, rank = pool[chosen], slot[chosen], rank[chosen]
        troubled, place = troubled[pool], order[pool, slot, rank]
        if not len(troubled) or slots < 3 or move == MOST_MOVES:
            break
        other = 1 + (slot - 1 + rng.integers(1, slots - 1, len(slot))) % (slots - 1)
        here, there = (troubled, slot, place), (troubled, other, place)
        members[here], members[there] = members[there], members[here]
    return ~np.isin(np.arange(len(members)), troubled)
