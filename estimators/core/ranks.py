"""Place millions of unsorted values among sorted ones, where a binary search would wait on memory at every step."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from estimators.core.arrays import Ints

BUCKETS_EACH = 4


def count_up_to(ordered: NDArray[Any], values: NDArray[Any]) -> Ints:
    """How many of `ordered`, which is finite, are at or below each value."""
    buckets = BUCKETS_EACH * len(ordered)
    with np.errstate(all="ignore"):
        scale = np.float64(buckets) / (ordered[-1] - ordered[0]) if 0 < buckets < len(values) else np.inf
    if not 0 < scale < np.inf:
        return _search(ordered, values)

    def bucket(points: NDArray[Any]) -> Ints:
        """Rounding never reverses an order, so a point in an earlier bucket is certainly smaller."""
        return np.asarray(((np.clip(points, ordered[0], ordered[-1]) - ordered[0]) * scale).astype(np.int64))

    held, own = np.bincount(bucket(ordered)), bucket(values)
    counts = (np.cumsum(held) - held).take(own)
    counts += values >= ordered.take(counts)  # This settles every bucket that holds one at most.
    crowded = np.flatnonzero((held > 1).take(own))
    counts[crowded] = _search(ordered, values[crowded])
    return counts


def _search(ordered: NDArray[Any], values: NDArray[Any]) -> Ints:
    order = np.argsort(values)
    counts = np.empty(len(values), dtype=np.int64)
    counts[order] = np.searchsorted(ordered, values[order], side="right")
    return counts
