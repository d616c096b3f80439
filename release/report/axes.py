"""Scales and round-numbered ticks for charts."""

import math
from dataclasses import dataclass

import numpy as np

from estimators.core.arrays import Floats


@dataclass(frozen=True)
class Axis:
    """Maps values from `low` to `high` onto positions from `start` to `stop`."""

    low: float
    high: float
    start: float
    stop: float
    ticks: tuple[tuple[float, str], ...]

    def __call__(self, value: float) -> float:
        share = (min(max(value, self.low), self.high) - self.low) / (self.high - self.low)
        return round(self.start + share * (self.stop - self.start), 1)

    def places(self, values: Floats) -> Floats:
        return np.interp(values, (self.low, self.high), (self.start, self.stop)).round(1)


def round_step(span: float, count: int) -> float:
    """The smallest of 1, 2, 5, 10... (at any scale) that covers `span` in at most `count` steps."""
    power = 10.0 ** math.floor(math.log10(span / count))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor * count >= span * (1 - 1e-9))


def linear_axis(low: float, high: float, start: float, stop: float, count: int = 6) -> Axis:
    if high <= low:
        high = low + (abs(low) or 1.0)
    step = round_step(high - low, count)
    values = np.arange(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1) * step
    decimals = max(0, -math.floor(math.log10(step) + 1e-9))
    ticks = tuple((float(value), f"{value + 0.0:,.{decimals}f}") for value in values)
    return Axis(float(values[0]), float(values[-1]), start, stop, ticks)


def ratio_axis(low: float, high: float, start: float, stop: float) -> Axis:
    """An axis for log ratios, labelled with the ratios themselves, that always shows 1."""
    low, high = max(min(low, 0.0), -12.0), min(max(high, 0.0), 12.0)
    margin = 0.06 * (high - low) or 0.1
    low, high = low - margin, high + margin
    if high - low < 1.6:
        ratios = [value for value, _ in linear_axis(math.exp(low), math.exp(high), 0, 1).ticks]
    else:
        factors = (1, 2, 5) if high - low < 6 else (1,)
        ratios = [factor * 10.0**power for power in range(-6, 7, 1 if high - low < 14 else 2) for factor in factors]
    shown = [ratio for ratio in ratios if ratio > 0 and low <= math.log(ratio) <= high]
    return Axis(low, high, start, stop, tuple((math.log(ratio), f"{ratio:.8g}") for ratio in shown))
