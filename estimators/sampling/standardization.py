"""Survival had everyone the same exposure, averaged over the confounders through a two-phase Cox model."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from estimators.core.arrays import Bools, Floats
from estimators.core.errors import InputError
from estimators.core.partial_likelihood import Solution
from estimators.curves.curve import Curve
from estimators.curves.kaplan_meier import just_after
from estimators.sampling.sampling_model import SamplingModel
from estimators.sampling.two_phase import solve_two_phase_cox
from estimators.sampling.two_phase_curves import Comparison, Reading, compare, times_of_interest

STANDARDS = ("cohort", "complete-rows")
CURVE_STEPS = 500  # A whole curve costs people × steps, so a longer one is given at this many of its event times.


def standardize(
    time: Floats,
    event: Bools,
    x: Floats,
    names: Sequence[str],
    sampling: SamplingModel,
    settings: Iterable[tuple[str, Floats]],
    *,
    at: Floats | None = None,
    target: str | None = None,
    entry: Floats | None = None,
    standard: str = "cohort",
) -> Comparison:
    """Each of `settings` is a label, and the observed people's terms with their exposure set to it.

    The standard population is the cohort, through the weights, and the errors allow for estimating its confounders'
    distribution. Or else it is the observed rows, taken as fixed (Katki and Mark 2008). Either way, crude survival is
    the model's average over the cohort, with everyone's exposure as it is.
    """
    if standard not in STANDARDS:
        raise InputError(f"The standard must be {' or '.join(STANDARDS)}, not '{standard}'.")
    at = times_of_interest(at, time[sampling.observed & event])
    solution = solve_two_phase_cox(time, event, x, names, sampling, entry=entry)
    to_cohort, weights = standard == "cohort", sampling.weights[sampling.observed]
    standardizer = _Standardizer(solution, sampling, at, estimated=to_cohort)
    population = weights if to_cohort else np.ones(len(weights))
    readings = {label: standardizer.read(terms, population) for label, terms in settings}
    crude = standardizer.read(x[sampling.observed], weights)
    return replace(compare(readings, sampling, at, target, crude), fit=solution.fit)


class _Standardizer:
    """Holds the baseline cumulative hazard, and each person's influence on it and on the coefficients."""

    def __init__(self, solution: Solution, sampling: SamplingModel, at: Floats, estimated: bool) -> None:
        self.solution, self.sampling, self.estimated = solution, sampling, estimated
        hazards, sets = solution.hazards, solution.model.risk_sets
        weights = sampling.weights[sampling.observed]
        self.on_coef = hazards.score_residuals() @ solution.inverse_information
        counted = (sets.time[:, None] <= just_after(at))[sets.step]  # cases × times
        increments = counted * hazards.hazard[:, None]
        self.cumulative = increments.sum(axis=0)
        self.on_cumulative = -hazards.risk[:, None] * sets.accumulate(
            sets.over_cases(increments / hazards.denominator[:, None])
        )
        self.on_cumulative[sets.cases] += counted * (weights[sets.cases] / hazards.denominator)[:, None]
        self.on_cumulative -= self.on_coef @ (hazards.mean.T @ increments)
        shown = np.unique(np.linspace(0, len(sets.time) - 1, CURVE_STEPS).round().astype(int))
        self.steps = sets.time[shown], np.cumsum(sets.over_cases(hazards.hazard))[shown]

    def read(self, terms: Floats, population: Floats) -> Reading:
        solution, share = self.solution, population / population.sum()
        x = terms - solution.model.centre
        risk = np.exp(x @ solution.coef - solution.hazards.shift)
        own = np.exp(-risk[:, None] * self.cumulative)  # people × times
        survival = 1 - share @ (1 - own)  # Exactly 1 before the first event, though the shares' sum is rounded.
        slope = (share * risk)[:, None] * own
        influence = -self.on_cumulative * slope.sum(axis=0) - self.on_coef @ (x.T @ slope * self.cumulative)
        if self.estimated:
            influence += share[:, None] * (own - survival)
        times, cumulative = self.steps
        distinct, place = np.unique(risk, return_inverse=True)
        mass = np.bincount(place, share)
        curve = Curve(times, np.array([mass @ np.exp(-distinct * value) for value in cumulative]))
        return Reading(curve, survival, self.sampling.over_everyone(influence))
