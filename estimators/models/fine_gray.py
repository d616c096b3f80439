"""The proportional subdistribution hazards model for competing risks (Fine and Gray 1999).

Someone who has had a competing event stays in later risk sets, weighted by the chance that they would still be
observed. That weight is a function of the step over a function of the person, so no row is ever split.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.errors import FitError, InputError
from estimators.core.matrices import group_sums
from estimators.core.partial_likelihood import Hazards, PartialLikelihood, Solution, clustered, independent
from estimators.core.results import fit_only
from estimators.core.risk_sets import RiskSets, counted_events, tie_times
from estimators.core.spans import Spans
from estimators.curves.curve import Curve
from estimators.curves.kaplan_meier import LifeTable


def solve_fine_gray(
    time: Floats,
    event: Bools,
    competing: Bools,
    x: Floats,
    names: Sequence[str],
    *,
    weights: Floats | None = None,
    entry: Floats | None = None,
    cluster: Ints | None = None,
) -> Solution:
    """Log subdistribution hazard ratios, with Breslow ties and the sandwich variance."""
    if np.any(np.logical_and(event, competing)):
        raise InputError("Some people have both the event and a competing event. Record only the first of the two.")
    time, entry = tie_times(time, entry)
    event, competing = counted_events(event, weights), counted_events(competing, weights)
    plain, others = RiskSets.of_tied(time, event, entry), np.flatnonzero(competing)
    censoring = None
    if entry is None:
        censoring = LifeTable(time, ~(event | competing), weights=weights)
        observable = _just_before(censoring.steps, plain.time), _just_before(censoring.steps, time[others])
    else:
        everything = LifeTable(time, event | competing, entry=entry, weights=weights)
        observable = _under_observation(everything, plain.time), _under_observation(everything, time[others])
    after = Spans(plain.last[others], np.full(len(others), len(plain.time)), len(plain.time))
    sets = _Lingering(
        **vars(plain), others=others, after=after, observable=observable[0], observable_at_exit=observable[1]
    )
    model = _Subdistribution(sets, x, names, weights, censoring)
    return model.solve(independent if cluster is None else clustered(cluster))


fit_fine_gray = fit_only(solve_fine_gray)


def _just_before(curve: Curve, times: Floats) -> Floats:
    return curve.at(np.nextafter(times, -np.inf))


def _under_observation(table: LifeTable, times: Floats) -> Floats:
    """With delayed entry, the chance of being observed is in proportion to number at risk ÷ survival (Geskus 2011)."""
    survival = _just_before(table.steps, times)
    if np.any(survival == 0):
        raise FitError(
            "Everyone at risk fails before some others enter. Start follow-up later, where more are at risk."
        )
    return np.asarray(table.at_risk[np.searchsorted(table.steps.time, times)] / survival)


@dataclass(frozen=True, eq=False)
class _Lingering(RiskSets):
    """Risk sets that keep the `others`, who had a competing event, over the steps `after` it."""

    others: Ints
    after: Spans
    observable: Floats  # at each step
    observable_at_exit: Floats  # for each of the others

    def total(self, weights: Floats, values: Floats | None = None) -> Floats:
        theirs = None if values is None else values[self.others]
        lingering = self.after.total(weights[self.others] / self.observable_at_exit, theirs)
        return super().total(weights, values) + (lingering.T * self.observable).T

    def accumulate(self, increments: Floats) -> Floats:
        sums = super().accumulate(increments)
        sums[self.others] += (self.after.accumulate((increments.T * self.observable).T).T / self.observable_at_exit).T
        return sums


class _Subdistribution(PartialLikelihood):
    def __init__(
        self, sets: _Lingering, x: Floats, names: Sequence[str], weights: Floats | None, censoring: LifeTable | None
    ) -> None:
        super().__init__(sets, x, names, weights=weights, ties="breslow")
        self.lingering, self.censoring = sets, censoring

    def hazards(self, coef: Floats) -> Hazards:
        if self.censoring is None:
            return Hazards(self, coef)
        return _WithCensoring(self, coef, self.censoring)


class _WithCensoring(Hazards):
    """Score residuals that allow for having estimated the censoring curve: Fine and Gray's η + ψ."""

    def __init__(self, model: _Subdistribution, coef: Floats, censoring: LifeTable) -> None:
        super().__init__(model, coef)
        self.lingering, self.censoring = model.lingering, censoring

    def score_residuals(self, by_time: Floats | None = None) -> Floats:
        sets, censoring = self.lingering, self.censoring
        count = len(censoring.at_risk)
        # For each censoring time u: sums over competing events before u, and over steps from u on.
        risk, passed = self.risk[sets.others] / sets.observable_at_exit, censoring.sets.last[sets.others]
        gone = np.cumsum(group_sums(passed, count + 1, risk))[:count, None]
        gone_x = np.cumsum(group_sums(passed, count + 1, self.model.x[sets.others], risk), axis=0)[:count]
        hazard = self._factor(by_time) * self.hazard * sets.observable[sets.step]
        reached = Spans(None, censoring.sets.last[sets.cases], count)
        q = gone_x * reached.total(hazard)[:, None] - gone * reached.total(hazard, self.mean)
        jump = q / censoring.at_risk[:, None]
        psi = -censoring.sets.accumulate(jump * censoring.hazard[:, None])
        psi[censoring.sets.cases] += jump[censoring.sets.step]
        return super().score_residuals(by_time) + psi * censoring.weights[:, None]
