"""Blurring a synthetic number, so that it is not simply its donor's."""

import numpy as np

from estimators.core.arrays import Floats, Ints

FEWEST_IN_TAIL = 5
FEW_VALUES = 10  # A column with no more values than this is a scale or a count, with nothing between them.
MOST_DECIMALS = 6


class Smoother:
    """Moves a donor's rank a little and reads the value there, which keeps the column's shape, however skewed.

    The highest and the lowest few values are first drawn in, so an extreme comes back only if that many share it.
    """

    def __init__(self, values: Floats, min_leaf: int) -> None:
        order = np.argsort(values, kind="stable")
        self.rank = np.argsort(order)
        ordered = values[order][: np.count_nonzero(~np.isnan(values))]
        tail = min(max(min_leaf, FEWEST_IN_TAIL), (len(ordered) + 1) // 2)
        self.origin, self.grid = ordered[0], _grid(ordered)
        if len(np.unique(ordered)) <= FEW_VALUES:
            self.width, low, high = 0.0, ordered[tail - 1], ordered[-tail]
        else:
            self.width = np.sqrt(len(ordered)) / 2  # The sampling error of the median's rank.
            low, high = self._on_grid(ordered[:tail].mean(), np.ceil), self._on_grid(ordered[-tail:].mean(), np.floor)
        self.ordered = np.clip(ordered, low, high)

    def near(self, donors: Ints, rng: np.random.Generator) -> Floats:
        count, rank = len(self.ordered), self.rank[donors]
        moved = np.abs(rank + 0.5 + self.width * rng.standard_normal(len(donors)))
        moved = count - np.abs(count - moved) - 0.5  # Reflected at both ends.
        return np.where(rank < count, self._on_grid(np.interp(moved, np.arange(count), self.ordered), np.rint), np.nan)

    def _on_grid(self, values: Floats, to_whole: np.ufunc) -> Floats:
        if self.grid is None:
            return values
        step, decimals = self.grid
        return np.asarray(np.round(self.origin + step * to_whole(np.round((values - self.origin) / step, 6)), decimals))


def _grid(ordered: Floats) -> tuple[float, int] | None:
    """The step and the decimals to which the values were recorded, if they were."""
    for decimals in range(MOST_DECIMALS + 1):
        scaled = ordered * 10**decimals
        if np.abs(scaled).max() < 2**53 and np.allclose(scaled, np.rint(scaled), rtol=1e-13, atol=0):
            return float(np.gcd.reduce(np.diff(np.rint(scaled).astype(np.int64)))) / 10**decimals, decimals
    return None
