"""How closely an extract gives back the site's own answer."""

from dataclasses import dataclass

import numpy as np

from audit.findings import CannotJudge
from audit.policy.plan import Plan
from audit.tables.cohort import Cohort
from audit.tables.resolution import usual_step
from audit.tables.thinning import cut_follow_up
from estimators.core.arrays import Floats
from estimators.core.results import Fit
from estimators.curves.curve import Curve
from estimators.curves.kaplan_meier import fit_kaplan_meier


@dataclass(frozen=True)
class Comparison:
    """The same terms, fitted at the site and from the outgoing bytes."""

    local: Fit
    extract: Fit

    @property
    def shift(self) -> Floats:
        return np.abs(self.extract.coef - self.local.coef) / self.extract.se

    @property
    def se_ratio(self) -> Floats:
        return self.extract.se / self.local.se

    @property
    def overlap(self) -> Floats:
        """The length that the two 95% intervals share, as a mean share of each."""
        (low, high), (other_low, other_high) = self.local.interval, self.extract.interval
        shared = np.maximum(np.minimum(high, other_high) - np.maximum(low, other_low), 0)
        return np.asarray((shared / (high - low) + shared / (other_high - other_low)) / 2)

    @property
    def changes(self) -> dict[str, list[str]]:
        """The terms whose reading changes, by how. An effect is clear when its 95% interval leaves out no effect."""
        here, there = ((low > 0) | (high < 0) for low, high in (self.local.interval, self.extract.interval))
        turned = self.local.coef * self.extract.coef < 0
        ways = {
            "Clear at the site, but not in the extract": here & ~there,
            "Clear in the extract, but not at the site": there & ~here,
            "Points the other way in the extract": turned & (here | there),
            "Points the other way in the extract, though it is clear in neither": turned & ~here & ~there,
        }
        return {how: [self.local.names[at] for at in np.flatnonzero(which)] for how, which in ways.items()}


@dataclass(frozen=True)
class Curves:
    """The cohort's survival curve, and the one that a recipient can draw.

    Times recorded in wider steps than the noise make tall steps, which the noise smears. The curves are then compared
    `settled` after each, when all its events have landed and none of the next.
    """

    cohort: Curve
    extract: Curve
    settled: float | None = None

    @property
    def end(self) -> float:
        """The extract says nothing about later times."""
        return float(self.extract.time[-1])

    @property
    def error(self) -> float:
        times = np.concatenate([self.cohort.time[self.cohort.time <= self.end], self.extract.time])
        if self.settled is not None and self.cohort.time[0] + self.settled <= self.end:
            times = self.cohort.time[self.cohort.time + self.settled <= self.end] + self.settled
        return float(np.abs(self.cohort.at(times) - self.extract.at(times)).max())


def settling_time(cohort: Cohort, plan: Plan) -> float | None:
    least, most = plan.shift_range
    return (most - plan.mean_shift) * (1 + 1e-9) if 0 < most - least < 1.1 * usual_step(cohort.time) else None


def cohort_curve(cohort: Cohort, min_risk_set: int | None) -> Curve:
    """Kaplan and Meier's curve, without the events whose risk sets are too thin for the policy to let it show them."""
    if not cohort.event.any():
        raise CannotJudge("The cohort has no events.")
    event = cut_follow_up(cohort, min_risk_set, None).event
    spells, shown = cohort.spells, event if event.any() else cohort.event
    return fit_kaplan_meier(spells.time, spells.event & (spells.of(shown * 1) == 1), entry=spells.entry)
