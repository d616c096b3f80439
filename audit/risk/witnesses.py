"""Clearing cases by finding the groups that fit their row, where there are too many to count them all.

Random groups are tried by meeting in the middle: a table of half-groups from one half of the cohort, and anchors from
the other, so that nobody is in a group twice. The same is done with each case put into every group. A case is cleared
only if the fewest fits of several rounds outweigh, with room to spare, the most fits that hold the case.
"""

import math

import numpy as np

from audit.risk.population import Population, Rows
from audit.risk.sum_tables import BoxIndex, Meter, SumTable, TooMuchWorkError, tabulate
from estimators.core.arrays import Bools, Floats, Ints

EFFORTS = ((2048, 32), (8192, 128), (32_768, 1024), (65_536, 8192), (131_072, 32_768))  # Table entries, and anchors.
ROUNDS = 3
FEWEST_FITS = 3
MARGIN = 4  # A case is picked out at a half of the fitting groups, and cleared at a quarter.


def cleared(population: Population, rows: Rows, doubtful: Bools, enough: float, work: float) -> Bools:
    """Which doubtful cases (rows x pool size) are shown to be safe. It stops once no more than `enough` are left."""
    random, meter, left = np.random.default_rng(0), Meter(work), doubtful.copy()
    size = rows.members.shape[1]
    if population.size < 2 * size:
        return doubtful & ~left
    prior = population.handful(rows.members) * size / population.size
    for effort in EFFORTS:
        if left.sum() <= enough:
            break
        try:
            fits, holding = zip(
                *(_round(population, rows, left, effort, random, meter) for _ in range(ROUNDS)), strict=True
            )
        except TooMuchWorkError:
            break
        fewest = np.min(fits, axis=0)[:, None]
        most = np.max(holding, axis=0) + FEWEST_FITS * _repeats(population, effort, size, size - 1)
        several = fewest >= FEWEST_FITS * _repeats(population, effort, size, size)
        left &= ~(several & (MARGIN * prior * most <= fewest))
    return doubtful & ~left


def _repeats(population: Population, effort: tuple[int, int], size: int, drawn: int) -> float:
    """How often a round tries one group of `drawn` people. In a small cohort, many fits may be few groups."""
    half = (size + 1) // 2
    possible = (math.comb(population.size // 2, part) for part in (half, drawn - half))
    return math.prod(max(tries / groups, 1) for tries, groups in zip(effort, possible, strict=True))


def _round(
    population: Population, rows: Rows, left: Bools, effort: tuple[int, int], random: np.random.Generator, meter: Meter
) -> tuple[Floats, Floats]:
    """The fits among equally many random groups: for each row, and for each of its cases that is left."""
    size, (entries, anchors) = rows.members.shape[1], effort
    half, sides = (size + 1) // 2, np.array_split(random.permutation(population.size), 2)
    index = BoxIndex(_table(population, sides[0], half, entries, random), (rows.high - rows.low).max(axis=1) + 1)
    fits, holding = np.zeros(len(rows)), np.zeros(left.shape)
    asked = np.flatnonzero(left.any(axis=1))
    others = _table(population, sides[1], size - half, anchors, random)
    fits[asked] = index.count(rows.low[:, asked], rows.high[:, asked], others, meter)
    row, place = np.nonzero(left & (fits >= FEWEST_FITS)[:, None])
    own, others = (
        population.values_of(rows.members[row, place]),
        _table(population, sides[1], size - half - 1, anchors, random),
    )
    holding[row, place] = index.count(rows.low[:, row] - own, rows.high[:, row] - own, others, meter)
    return fits, holding


def _table(population: Population, people: Ints, size: int, count: int, random: np.random.Generator) -> SumTable:
    """The sums of random groups. They are cut from shuffles, so that everyone is used about equally often."""
    if not size:
        return SumTable(np.zeros((len(population.columns), 1), np.int64), np.array([float(count)]))
    each = len(people) // size
    shuffles = random.permuted(np.tile(people[: size * count], (math.ceil(count / each), 1)), axis=1)
    groups = shuffles[:, : each * size].reshape(-1, size)[:count]
    return tabulate(list(population.values_of(groups).sum(axis=2)), np.ones(count))
