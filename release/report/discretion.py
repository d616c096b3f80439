"""How much each edition may say. The outgoing one obeys the policy itself; the full one stays at the site."""

import math
from dataclasses import dataclass

import numpy as np

from audit.findings import rounded_up
from audit.policy.model import Policy
from estimators.core.arrays import Floats
from estimators.core.results import Fit
from estimators.curves.curve import Curve

DEFAULT_MIN_CELL = 5
FEWEST_EVENTS_BETWEEN_POINTS = 10
POINTS = 10


class Discretion:
    """The full edition: everything as it is."""

    def hides(self, count: int) -> bool:
        return False

    def count(self, count: int) -> str:
        return f"{count:,}"

    def rate(self, count: int, total: int) -> str:
        return f"{count / total:.1%}"

    def bound(self, share: float) -> str:
        return f"{share:.1%}"

    def p_value(self, p: float) -> str:
        return "below 0.0001" if p < 1e-4 else f"{p:.2g}"

    def fit(self, fit: Fit) -> Fit:
        return fit

    def curve(self, curve: Curve, end: float) -> Curve:
        return Curve(
            np.append(curve.time[curve.time < end], end), curve.at(np.append(curve.time[curve.time < end], end))
        )


@dataclass(frozen=True)
class Outgoing(Discretion):
    min_cell: int
    rounding: int

    @classmethod
    def under(cls, policy: Policy) -> "Outgoing":
        least = max(policy.disclosure.min_cell or 0, DEFAULT_MIN_CELL)
        return cls(least, policy.in_effect("count_rounding"))

    def hides(self, count: int) -> bool:
        return count < self.min_cell

    def count(self, count: int) -> str:
        """Zero is hidden with the small counts, and rounding never shows a number below the smallest allowed."""
        if self.hides(count):
            return f"fewer than {self.min_cell:,}"
        nearest = (count + self.rounding // 2) // self.rounding
        return f"about {max(nearest, -(-self.min_cell // self.rounding)) * self.rounding:,}"

    def rate(self, count: int, total: int) -> str:
        if self.hides(min(count, total - count)):
            return "withheld"
        step = max(1, math.ceil(100 * max(self.rounding, self.min_cell) / total))
        return f"about {round(100 * count / total / step) * step}%"

    def bound(self, share: float) -> str:
        return f"at most {rounded_up(share, 0.01 if share <= 0.01 else 0.05):.0%}"

    def p_value(self, p: float) -> str:
        """Only a band, since an exact statistic could be differenced as an estimate could."""
        return next((f"below {edge}" for edge in (0.001, 0.01, 0.05) if p < edge), "0.05 or more")

    def fit(self, fit: Fit) -> Fit:
        """Exact estimates from two slightly different cohorts could be differenced, so these are rounded."""
        steps = np.array([round_down(se / 4) for se in fit.se])
        se = np.array([float(f"{se:.2g}") for se in fit.se])
        return Fit(fit.names, np.round(fit.coef / steps) * steps, np.diag(se**2))

    def curve(self, curve: Curve, end: float) -> Curve:
        """A few rounded points at round times, each with enough events since the last and enough people left."""
        if curve.events is None or curve.at_risk is None or end <= 0:
            return Curve(np.zeros(1), np.ones(1))
        least, kept, counted = max(self.min_cell, FEWEST_EVENTS_BETWEEN_POINTS), [0.0], 0.0
        spacing = round_down(2 * end / POINTS)
        for moment in np.arange(1, int(end / spacing) + 1) * spacing:
            passed = curve.time <= moment
            events = float(curve.events[passed].sum())
            if events - counted >= least and curve.at_risk[passed][-1] - curve.events[passed][-1] >= least:
                kept.append(moment)
                counted = events
        survival: Floats = np.append(1.0, curve.at(kept[1:]))
        # One step of rounding spans several people's events.
        step = round_down(2.5 * self.min_cell / curve.at_risk.max())
        return Curve(np.array(kept), np.minimum(np.round(survival / step) * step, 1))


def round_down(size: float) -> float:
    """The largest of 1, 2 and 5 times a power of ten that is not above `size`."""
    power = 10.0 ** math.floor(math.log10(size))
    return max(power * factor for factor in (1, 2, 5) if power * factor <= size * (1 + 1e-12))
