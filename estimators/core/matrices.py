"""Work on tall matrices a block of rows at a time, so that it stays in the cache and needs no second copy."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.sparse import csc_array

from estimators.core.arrays import Floats, Ints
from estimators.core.errors import InputError

BLOCK_CELLS = 40_000


def row_blocks(x: Floats) -> Iterator[slice]:
    rows = max(BLOCK_CELLS // max(x.shape[1], 1), 256)
    return (slice(start, start + rows) for start in range(0, len(x), rows))


def weighted_gram(x: Floats, weights: Floats) -> Floats:
    """X' diag(weights) X."""
    gram = np.zeros((x.shape[1], x.shape[1]))
    for rows in row_blocks(x):
        gram += x[rows].T @ (x[rows] * weights[rows, None])
    return gram


def group_sums(groups: Ints, count: int, values: Floats, weights: Floats | None = None) -> Floats:
    """The weighted sum of the rows of `values` in each of `count` groups."""
    if values.ndim == 1:
        sums = np.bincount(groups, values if weights is None else values * weights, count)
        return sums.astype(float, copy=False)
    size = len(groups)
    weights = np.ones(size) if weights is None else weights
    return np.asarray(csc_array((weights, groups, np.arange(size + 1)), shape=(count, size)) @ values)


def centred(x: Floats, names: Sequence[str], groups: Ints | None = None) -> tuple[Floats, Floats, Floats]:
    """A copy of `x` less its groups' means; those means; and each centred column's largest size."""
    x = np.asarray(x, dtype=float)
    if groups is None:
        with np.errstate(all="ignore"):
            means = (np.ones(len(x)) @ x)[None, :] / len(x)
    else:
        sizes = np.maximum(np.bincount(groups), 1)
        means = np.zeros((len(sizes), x.shape[1]))
        for column in range(x.shape[1]):
            means[:, column] = np.bincount(groups, x[:, column]) / sizes
    for name, finite in zip(names, np.isfinite(means.sum(axis=0)), strict=True):
        if not finite:
            raise InputError(f"'{name}' has missing or infinite values. Mend those rows, or leave them out.")
    result, spread = np.empty(x.shape), np.zeros(x.shape[1])
    for rows in row_blocks(x):
        block = np.subtract(x[rows], means if groups is None else means[groups[rows]], order="F")
        spread = np.maximum(spread, np.abs(block).max(axis=0))
        result[rows] = block
    return result, means, spread
