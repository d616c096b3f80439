"""Exact linear algebra modulo a prime, on integer arrays."""

from typing import Any

import numpy as np
from scipy import sparse

from estimators.core.arrays import Ints

PRIME = 2**26 - 5
HALF = 13  # A residue times half a residue has 39 bits, so that a float holds the sum of 2**14 of them exactly.
LONGEST = 2**14
BY_HAND = 8


def inverses(residues: Ints) -> Ints:
    distinct, index = np.unique(residues, return_inverse=True)
    return np.array([pow(value, -1, PRIME) for value in distinct.tolist()], np.int64)[index]


def sparse_product(left: Any, right: Any) -> Any:
    """The product of two sparse matrices of residues, congruent to the true one but not yet reduced."""
    if np.diff(left.indptr).max(initial=0) < 2**10:
        return left @ right
    high, low = (
        sparse.csr_array((part, left.indices, left.indptr), left.shape) @ right for part in divmod(left.data, 2**HALF)
    )
    high.data = high.data % PRIME << HALF
    return high + low


def product(left: Ints, right: Ints) -> Ints:
    """The product of two dense matrices of residues, likewise. They may share no more than LONGEST terms."""
    factor = right.astype(float)
    high: Ints = ((left >> HALF).astype(float) @ factor).astype(np.int64)
    low: Ints = ((left & (2**HALF - 1)).astype(float) @ factor).astype(np.int64)
    return (high % PRIME << HALF) + low


def echelon(matrix: Ints) -> tuple[Ints, Ints, Ints]:
    """The reduced row echelon form: its pivot columns, its free columns, and its entries in the free columns.

    Each half of the rows is reduced by the other, which leaves nearly all of the work to matrix products.
    """
    matrix = matrix[matrix.any(axis=1)]
    if len(matrix) <= BY_HAND:
        return _echelon_by_hand(matrix)
    half = min(len(matrix) // 2, matrix.shape[1] + BY_HAND)
    pivots, free, upper = echelon(matrix[:half])
    rest = matrix[half:]
    more, left, lower = echelon((rest[:, free] - product(rest[:, pivots], upper)) % PRIME)
    upper = (upper[:, left] - product(upper[:, more], lower)) % PRIME
    return np.concatenate([pivots, free[more]]), free[left], np.vstack([upper, lower])


def _echelon_by_hand(matrix: Ints) -> tuple[Ints, Ints, Ints]:
    rows, pivots = [], []
    for row in range(len(matrix)):
        column = int(matrix[row].argmax())
        if matrix[row, column]:
            scaled = matrix[row] * pow(int(matrix[row, column]), -1, PRIME) % PRIME
            matrix = (matrix - matrix[:, column, None] * scaled) % PRIME
            matrix[row] = scaled
            rows.append(row)
            pivots.append(column)
    free = np.delete(np.arange(matrix.shape[1]), pivots)
    return np.array(pivots, np.int64), free, matrix[rows][:, free]
