"""A survival curve as a right-continuous step function that starts at 1."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from estimators.core.arrays import Floats
from estimators.core.results import Z_95

HALF_NOISE = 1e-8


@dataclass(frozen=True, eq=False)
class Curve:
    """`survival[k]` holds from `time[k]` until the next time. The times are in ascending order."""

    time: Floats
    survival: Floats
    se: Floats | None = None
    at_risk: Floats | None = None
    events: Floats | None = None

    def at(self, times: ArrayLike) -> Floats:
        return self._step(self.survival, 1.0, times)

    def se_at(self, times: ArrayLike) -> Floats:
        """Standard errors at the given times; NaN for a curve that has none."""
        return np.full(np.shape(times), np.nan) if self.se is None else self._step(self.se, 0.0, times)

    @property
    def median(self) -> float | None:
        """When the curve reaches one half; the midpoint if it rests there and later falls; None if it never does."""
        reached = self.time[self.survival <= 0.5 + HALF_NOISE]
        passed = self.time[self.survival < 0.5 - HALF_NOISE]
        if not len(reached):
            return None
        return float((reached[0] + passed[0]) / 2 if len(passed) else reached[0])

    def restricted_mean(self, until: float) -> float:
        """The area under the curve from time 0 to `until`."""
        return float(self.areas(until).sum())

    def areas(self, until: float) -> Floats:
        """The area up to `until` that lies before the first time, and then after each time until the next."""
        edges = np.clip(np.concatenate([[0.0], self.time, [until]]), 0.0, until)
        return np.asarray(np.diff(edges) * np.concatenate([[1.0], self.survival]))

    def _step(self, values: Floats, before: float, times: ArrayLike) -> Floats:
        passed = np.searchsorted(self.time, np.asarray(times, dtype=float), side="right")
        return np.asarray(np.concatenate([[before], values])[passed])


def log_limits(survival: Floats, se: Floats) -> tuple[Floats, Floats]:
    """95% limits that are symmetric in log survival; NaN where survival is zero."""
    with np.errstate(all="ignore"):
        factor = np.exp(Z_95 * se / survival)
        return survival / factor, np.minimum(survival * factor, 1.0)


def log_log_limits(survival: Floats, se: Floats) -> tuple[Floats, Floats]:
    """95% limits that are symmetric in the log cumulative hazard; NaN where survival is zero."""
    with np.errstate(all="ignore"):
        power = np.exp(-Z_95 * se / (survival * np.log(survival)))
        return survival**power, survival ** (1 / power)


def early_zero(curve: Curve, last_time: float) -> str | None:
    """Under delayed entry, a few early entrants who all fail take the curve to zero, whoever enters later."""
    ended = curve.time[curve.survival <= 0]
    if not len(ended) or ended[0] >= last_time:
        return None
    return (
        f"falls to zero at {ended[0]:g}, where everyone then at risk had the event, and stays there although others "
        "enter later. That risk set is too small to trust"
    )
