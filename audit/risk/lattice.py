"""The cohort's values as whole numbers, so that sums can be compared exactly."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from estimators.core.arrays import Floats, Ints, Tokens

DIGITS = 12  # An unrounded sum is released to this many significant digits.
NOISE = 1e-14  # Values this close, relative to their column's largest, differ only by floating-point error.
GLANCE = 4096
IN_CACHE = 1 << 13  # Passes over so many people at a time are about twice as fast.
Number = TypeVar("Number", np.float64, np.int64)


@dataclass(frozen=True)
class Column:
    """Each person's value is origin + unit * whole, to within `error`."""

    whole: Ints
    origin: float
    unit: float
    error: float

    def packed(self) -> "Column":
        """In a quarter of the memory where the values allow. Widen them before any arithmetic that could overflow."""
        return replace(self, whole=self.whole.astype(np.int16)) if self.whole.max() < 2**15 else self

    def window(self, members: Ints, sums: Floats, step: float) -> tuple[Ints, Ints]:
        """The least and greatest whole sum that fits each row."""
        size = members.shape[1]
        true = self.whole[members].sum(axis=1, dtype=np.int64)
        last_digit = 10.0 ** (np.floor(np.log10(np.maximum(np.abs(sums), 1e-290))) + 1 - DIGITS)
        if (np.abs(sums - np.rint(sums / last_digit) * last_digit) > last_digit / 100).any():
            last_digit *= 0  # An extract made elsewhere may give more digits.
        reach = (np.maximum(step, last_digit) / 2 + size * self.error + NOISE * np.abs(sums)) / self.unit
        reach = np.minimum(reach, 2.0**60)
        centre = (sums - size * self.origin) / self.unit
        # A sum that its own members do not fit is judged as the true sum, which tells a recipient no less.
        centre = np.where(np.abs(centre - true) <= reach, centre, true)
        low, high = np.ceil(centre - reach), np.floor(centre + reach)
        return np.maximum(low, 0).astype(np.int64), np.minimum(high, size * int(self.whole.max())).astype(np.int64)


def on_lattice(values: Floats) -> Column:
    """The column on the coarsest grid that holds it, or on one as fine as floating point allows."""
    values = np.ascontiguousarray(values, float)
    origin, top = float(values.min()), float(values.max())
    if origin == top:
        return Column(np.zeros(len(values), np.int64), origin, max(abs(origin), 1.0), 0.0)
    error = NOISE * max(abs(origin), abs(top))
    glance = glance_at(values)
    for unit in _units(glance - origin, top - origin):
        if unit < 100 * error or _on_grid(glance, origin, unit, error) is None:
            continue
        if (whole := _on_grid(values, origin, unit, error)) is not None:
            common = 1 if np.gcd.reduce(glance_at(whole)) == 1 else max(1, int(np.gcd.reduce(whole)))
            return Column(whole // common if common > 1 else whole, origin, unit * common, error)
    return Column(np.rint((values - origin) / error).astype(np.int64), origin, error, error)


def _units(glance: Floats, span: float) -> Iterator[float]:
    """Decimal places, then the smallest gap, which finds grids such as months divided by 12."""
    yield from (10.0**-places for places in range(10))
    gaps = np.diff(np.unique(np.append(glance, [0, span])))
    yield span / round(span / float(gaps[gaps > span * 1e-9].min()))


def _on_grid(values: Floats, origin: float, unit: float, error: float) -> Ints | None:
    whole = np.empty(len(values), np.int64)
    for start in range(0, len(values), IN_CACHE):
        scaled = (values[start : start + IN_CACHE] - origin) / unit
        whole[start : start + IN_CACHE] = nearest = np.rint(scaled)
        if np.abs(scaled - nearest).max() * unit > error:
            return None
    return whole


def glance_at(values: NDArray[Number], size: int = GLANCE) -> NDArray[Number]:
    """Evenly spaced people, at least `size` of them where there are so many."""
    return values[:: max(1, len(values) // size)]


def linear_hash(columns: Sequence[NDArray[Any]] | Ints, count: int) -> Tokens:
    """A 64-bit hash of each point, such that the hash of a sum is the sum of the hashes."""
    total = np.zeros(count, np.uint64)
    factors = multipliers(len(columns), seed=0)
    for start in range(0, count, IN_CACHE):
        part = total[start : start + IN_CACHE]
        for column, factor in zip(columns, factors, strict=True):
            part += column[start : start + IN_CACHE].astype(np.uint64) * factor
    return total


def multipliers(count: int, seed: int) -> Tokens:
    return np.random.default_rng(seed).integers(2**64, size=count, dtype=np.uint64) | np.uint64(1)
