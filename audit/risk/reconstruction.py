"""Whose value a set of sums determines.

A person is determined when they are zero in every solution of "all the sums are zero". Random solutions are drawn by
Gaussian elimination modulo a prime: many sparse pivots at a time, cheapest first, then the dense core that is left.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from audit.risk.modular import LONGEST, PRIME, echelon, inverses, product, sparse_product
from estimators.core.arrays import Ints

DRAWS = 3  # A free person is zero in each draw by chance once in PRIME times.
DENSE_WORK = 6e10  # Rows x columns x the smaller of the two.
DENSE_CELLS = 4e7
SPARSE_WORK = 4e7  # Entries visited, beyond PASSES over the whole system.
PASSES = 30


class TooEntangledError(Exception):
    """The sums overlap too much to be solved in reasonable time, so nobody can be said to be safe."""


@dataclass(frozen=True)
class _Step:
    """Each of `solved` is minus its row of `rows` times the values of `people`."""

    solved: Ints
    rows: Any
    people: Ints


def reconstructed(row: Ints, person: Ints, known: Ints) -> Ints:
    """The people, other than the known, whose value follows from the sums. person[j] is in the sum row[j]."""
    hidden = ~np.isin(person, known)
    if not hidden.any():
        return np.empty(0, np.int64)
    people, column = _renumber(person[hidden])
    random = np.random.default_rng(0)
    system = sparse.csr_array((np.ones(len(column), np.int64), (_renumber(row[hidden])[1], column)))
    _, first = np.unique(system @ random.integers(2**63, size=len(people)), return_index=True)
    steps, core, left = _eliminate(system[np.sort(first)], random)

    solution = random.integers(PRIME, size=(len(people), DRAWS))
    pivots, free, entries = echelon(core)
    solution[left[pivots]] = 0
    for start in range(0, len(free), LONGEST):
        part = slice(start, start + LONGEST)
        solution[left[pivots]] -= product(entries[:, part], solution[left[free[part]]]) % PRIME
    solution[left[pivots]] %= PRIME
    for step in reversed(steps):
        high, low = (step.rows @ half for half in divmod(solution[step.people], 2**13))
        solution[step.solved] = -((high % PRIME << 13) + low) % PRIME
    return people[~solution.any(axis=1)]


def _renumber(labels: Ints) -> tuple[Ints, Ints]:
    """The distinct labels, and each label's place among them."""
    if labels.min() < 0 or labels.max() > 50 * len(labels):
        return np.unique(labels, return_inverse=True)
    used = np.bincount(labels) > 0
    return np.flatnonzero(used), (np.cumsum(used) - 1)[labels]


def _eliminate(system: Any, random: np.random.Generator) -> tuple[list[_Step], Ints, Ints]:
    """The sparse steps taken, the dense core that they leave, and the people in its columns."""
    steps: list[_Step] = []
    people = np.arange(system.shape[1])
    allowance = SPARSE_WORK + PASSES * system.nnz
    while system.nnz:
        used, column = _renumber(system.indices.astype(np.int64))
        bounds = np.append(0, system.indptr[1:][np.diff(system.indptr) > 0])
        system, people = sparse.csr_array((system.data, column, bounds)), people[used]
        cells = system.shape[0] * system.shape[1]
        allowance -= system.nnz
        fits = cells <= DENSE_CELLS and cells * min(system.shape) <= DENSE_WORK
        if fits and (allowance < 0 or system.nnz * 50 > cells):
            return steps, system.toarray(), people
        if allowance < 0:
            raise TooEntangledError(
                f"the sums leave {system.shape[0]:,} equations in {system.shape[1]:,} people, too many to solve"
            )
        rows, columns, values = _pivots(system, random)
        scaled = system[rows]
        scaled.data = scaled.data * np.repeat(inverses(values), np.diff(scaled.indptr)) % PRIME
        rest = system[np.delete(np.arange(system.shape[0]), rows)]
        system = rest - sparse_product(rest[:, columns], scaled)
        system.data %= PRIME
        system.eliminate_zeros()
        scaled.data[scaled.indices == np.repeat(columns, np.diff(scaled.indptr))] = 0
        steps.append(_Step(people[columns], scaled, people))
    return steps, np.zeros((0, 0), np.int64), people[:0]


def _pivots(system: Any, random: np.random.Generator) -> tuple[Ints, Ints, Ints]:
    """Entries that add little fill (Markowitz's count), no two of which share a row or a column's person.

    Ties are broken at random, so that a long chain shrinks by a fixed share each time rather than from its ends.
    """
    length = np.diff(system.indptr)
    appearances = np.bincount(system.indices)
    rarest = np.minimum.reduceat(appearances[system.indices] << 32 | np.arange(system.nnz), system.indptr[:-1])
    entry = rarest & (2**32 - 1)
    fill = (length - 1) * ((rarest >> 32) - 1) + random.random(len(length))
    rows = np.argsort(fill)
    rows = rows[: max(len(rows) // 5, int(np.count_nonzero(fill < 2 * fill[rows[0]] + 2)))]
    rows = rows[np.sort(np.unique(system.indices[entry[rows]], return_index=True)[1])]
    clash = system[rows][:, system.indices[entry[rows]]].tocoo()
    rows = np.delete(rows, np.maximum(clash.row, clash.col)[clash.row != clash.col])
    return rows, system.indices[entry[rows]], system.data[entry[rows]]
