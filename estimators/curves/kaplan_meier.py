"""Survival curves without a model: Kaplan and Meier's product-limit, and exp(−Nelson-Aalen)."""

from functools import cached_property

import numpy as np

from estimators.core.arrays import Bools, Floats
from estimators.core.errors import InputError
from estimators.core.risk_sets import FLOAT_NOISE, RiskSets, counted_events
from estimators.curves.curve import Curve

ESTIMATORS = ("product-limit", "fleming-harrington")


def fit_kaplan_meier(
    time: Floats, event: Bools, *, entry: Floats | None = None, weights: Floats | None = None, robust: bool = False
) -> Curve:
    """The curve at each event time, with Greenwood's errors or, for sampling weights, `robust` ones."""
    return LifeTable(time, event, entry=entry, weights=weights).curve(robust)


class LifeTable:
    """One group's weighted events and numbers at risk, and what follows from them."""

    def __init__(
        self,
        time: Floats,
        event: Bools,
        *,
        entry: Floats | None = None,
        weights: Floats | None = None,
        estimator: str = "product-limit",
    ) -> None:
        if estimator not in ESTIMATORS:
            raise InputError(f"The estimator must be {' or '.join(ESTIMATORS)}, not '{estimator}'.")
        self.sets = sets = RiskSets.of(time, counted_events(event, weights), entry)
        self.weights = np.ones(len(time)) if weights is None else np.asarray(weights, dtype=float)
        self.at_risk, self.events = sets.total(self.weights), sets.over_cases(self.weights[sets.cases])
        # Counting heads finds where everyone fails, which rounding in a difference of weights would hide.
        anyone_left = sets.total((self.weights > 0).astype(float)) > sets.events
        self.hazard = np.where(anyone_left, self.events / self.at_risk, 1.0)
        # `leverage` is how far one more event at a step lowers log survival.
        if estimator == "product-limit":
            survival = np.cumprod(1 - self.hazard)
            self.leverage = np.divide(1, self.at_risk - self.events, out=np.zeros(len(survival)), where=self.hazard < 1)
        else:
            survival, self.leverage = np.exp(-np.cumsum(self.hazard)), 1 / self.at_risk
        self.steps = Curve(sets.time, survival)

    def curve(self, robust: bool = False) -> Curve:
        variance = self._jackknife if robust else np.cumsum(self.hazard * self.leverage)
        se = self.steps.survival * np.sqrt(variance)
        return Curve(self.steps.time, self.steps.survival, se, self.at_risk, self.events)

    def influence(self, at: Floats) -> Floats:
        """Each person's weighted influence (rows) on survival at each time (columns)."""
        return self._influence((self.sets.time[:, None] <= at) * self.steps.at(at))

    def restricted_mean_se(self, until: float, robust: bool = False) -> float:
        beyond = np.cumsum(self.steps.areas(until)[::-1])[::-1][1:]
        if robust:
            return float(np.linalg.norm(self._influence(beyond[:, None])))
        return float(np.sqrt(beyond**2 @ (self.hazard * self.leverage)))

    def _influence(self, slopes: Floats) -> Floats:
        """Influence on quantities that change by `slopes` with each step's factor of log survival."""
        jump = slopes * self.leverage[:, None]
        influence = self.sets.accumulate(jump * self.hazard[:, None])
        influence[self.sets.cases] -= jump[self.sets.step]
        return influence * self.weights[:, None]

    @cached_property
    def _jackknife(self) -> Floats:
        """The sum of squared influences on log survival at every step, without a people-by-steps table."""
        sets, squared = self.sets, self.weights**2
        drift = np.concatenate([[0.0], np.cumsum(self.hazard * self.leverage)])
        on_entry = np.zeros(len(squared)) if sets.first is None else drift[sets.first]
        final = drift[sets.last] - on_entry
        while_at_risk = final**2
        final[sets.cases] -= self.leverage[sets.step]

        def by_exit(values: Floats) -> Floats:
            return np.bincount(sets.last, squared * values, len(drift))[1:].astype(float)

        now = drift[1:]
        present = now**2 * sets.total(squared) - 2 * now * sets.total(squared * on_entry)
        present += sets.total(squared * on_entry**2)
        return np.asarray(np.maximum(present - by_exit(while_at_risk) + np.cumsum(by_exit(final**2)), 0.0))


def just_after(times: Floats) -> Floats:
    """Times moved on by float noise, so that a curve read there includes a step that is tied with them."""
    return np.asarray(times + FLOAT_NOISE * np.maximum(1.0, np.abs(times)))
