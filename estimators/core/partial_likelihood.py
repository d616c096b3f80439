"""Cox's partial likelihood, with Efron's or Breslow's handling of ties (Cox 1972; Efron 1977)."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimators.core.arrays import Floats, Ints
from estimators.core.errors import FitError, InputError
from estimators.core.matrices import centred, group_sums, row_blocks, weighted_gram
from estimators.core.newton import Evaluation, maximise
from estimators.core.results import Fit
from estimators.core.risk_sets import RiskSets

TIES = ("efron", "breslow")


@dataclass(frozen=True, eq=False)
class Contributions:
    """A score broken down by person, weights included, from which each design works out the score's variance."""

    total: Floats  # a row for each person
    from_events: Floats  # a row for each case: the part of their total that is due to their own event
    information: Floats


Variance = Callable[[Contributions], Floats]


def independent(contributions: Contributions) -> Floats:
    """The score's variance when people are sampled independently: the middle of the sandwich."""
    return contributions.total.T @ contributions.total


def clustered(cluster: Ints) -> Variance:
    """The score's variance when the rows of one cluster belong together."""

    def variance(contributions: Contributions) -> Floats:
        sums = group_sums(cluster, int(cluster.max()) + 1, contributions.total)
        return sums.T @ sums

    return variance


class PartialLikelihood:
    """`weights` count people in risk sets; `event_weights` (by default the same) count their own events."""

    def __init__(
        self,
        risk_sets: RiskSets,
        x: Floats,
        names: Sequence[str],
        *,
        strata: Ints | None = None,
        weights: Floats | None = None,
        event_weights: Floats | None = None,
        offset: Floats | None = None,
        ties: str = "efron",
    ) -> None:
        if ties not in TIES:
            raise InputError(f"ties must be efron or breslow, not '{ties}'.")
        cases, step, tied = risk_sets.cases, risk_sets.step, risk_sets.events
        if not len(cases):
            raise FitError("There are no events, so there is nothing to fit. Check the event column and its coding.")
        self.risk_sets, self.names, self.weights = risk_sets, tuple(names), weights
        self.x, self.centre, self.spread = centred(x, names, strata)
        self.offset, self.offset_centre = None, np.zeros(len(self.centre))
        if offset is not None:
            column, centre, _ = centred(offset[:, None], ["offset"], strata)
            self.offset, self.offset_centre = column[:, 0], centre[:, 0]
        counted = weights if event_weights is None else event_weights
        self.case_x = self.x[cases]
        self.case_weight = np.ones(len(cases)) if counted is None else counted[cases]
        # Each of a step's d tied cases makes one term of the likelihood, with their mean weight. Under Efron's
        # method the j-th term's risk set has lost the share j/d of each of them.
        self.term_weight = (risk_sets.over_cases(self.case_weight) / tied)[step]
        place = np.arange(len(cases)) - (np.cumsum(tied) - tied)[step]
        self.gone = place / tied[step] if ties == "efron" and place.any() else None

    def solve(self, variance: Variance | None = None) -> "Solution":
        """Fit the model. Without a design's `variance`, the covariance is the inverse information."""
        best = maximise(lambda coef: self.hazards(coef).evaluation(), self.names, self.spread)
        return Solution(self, best.coef, best.covariance, best.loglik, best.start_loglik, variance)

    def hazards(self, coef: Floats) -> "Hazards":
        return Hazards(self, coef)


class Hazards:
    """The risk-set sums at one value of the coefficients. `by_time` multiplies the covariates at each step."""

    def __init__(self, model: PartialLikelihood, coef: Floats) -> None:
        sets = model.risk_sets
        self.model, self.sets = model, sets
        predictor = model.x @ coef
        if model.offset is not None:
            predictor += model.offset
        self.shift = predictor.max()
        predictor -= self.shift
        self.case_predictor = predictor[sets.cases]
        self.risk = np.exp(predictor, out=predictor)
        if model.weights is not None:
            self.risk *= model.weights
        self.denominator = sets.total(self.risk)[sets.step]
        self.mean = sets.total(self.risk, model.x).take(sets.step, axis=0)
        if model.gone is not None:
            case_risk = self.risk[sets.cases]
            self.denominator -= model.gone * sets.over_cases(case_risk)[sets.step]
            self.mean -= model.gone[:, None] * sets.over_cases(model.case_x, case_risk).take(sets.step, axis=0)
        self.mean /= self.denominator[:, None]
        self.hazard = model.term_weight / self.denominator

    def evaluation(self) -> Evaluation:
        model = self.model
        loglik = model.case_weight @ self.case_predictor - model.term_weight @ np.log(self.denominator)
        return Evaluation(float(loglik), self.score(), self.information())

    def score(self, by_time: Floats | None = None) -> Floats:
        model, factor = self.model, self._factor(by_time)
        return (factor * model.case_weight) @ model.case_x - (factor * model.term_weight) @ self.mean

    def information(self, by_time: Floats | None = None) -> Floats:
        """The sum of the risk sets' covariances, regrouped by person so that one weighted X'X gives it."""
        factor = self._factor(by_time)
        expected = self.risk * self._exposure(factor * self.hazard)
        return weighted_gram(self.model.x, expected) - weighted_gram(self.mean, factor * self.model.term_weight)

    def score_residuals(self, by_time: Floats | None = None) -> Floats:
        """Each person's weighted contribution to the score (Lin and Wei 1989)."""
        residuals = self._exposure((self._factor(by_time) * self.hazard)[:, None] * self.mean)
        exposure = self._exposure(self._factor(by_time) * self.hazard)
        for rows in row_blocks(residuals):
            residuals[rows] -= self.model.x[rows] * exposure[rows, None]
            residuals[rows] *= self.risk[rows, None]
        residuals[self.sets.cases] += self.event_residuals(by_time)
        return residuals

    def event_residuals(self, by_time: Floats | None = None) -> Floats:
        """The part of each case's contribution that comes from their own event: the weighted Schoenfeld residual."""
        mean = (self.sets.over_cases(self.mean) / self.sets.events[:, None])[self.sets.step]
        return np.asarray((self._factor(by_time) * self.model.case_weight)[:, None] * (self.model.case_x - mean))

    def _exposure(self, increments: Floats) -> Floats:
        """Each person's sum of the terms' increments while at risk, less the share that Efron's method removes."""
        sets, gone = self.sets, self.model.gone
        exposure = sets.accumulate(sets.over_cases(increments))
        if gone is not None:
            exposure[sets.cases] -= sets.over_cases(increments, gone)[sets.step]
        return exposure

    def _factor(self, by_time: Floats | None) -> Floats | float:
        return 1.0 if by_time is None else by_time[self.sets.step]


@dataclass(frozen=True, eq=False)
class Solution:
    """A maximised partial likelihood that still holds its data, for residuals, baselines and checks."""

    model: PartialLikelihood
    coef: Floats
    inverse_information: Floats
    loglik: float
    null_loglik: float
    variance: Variance | None

    @cached_property
    def hazards(self) -> Hazards:
        return self.model.hazards(self.coef)

    @cached_property
    def fit(self) -> Fit:
        names, bread = self.model.names, self.inverse_information
        if self.variance is None:
            return Fit(names, self.coef, bread, self.loglik, self.null_loglik)
        hazards = self.hazards
        parts = Contributions(hazards.score_residuals(), hazards.event_residuals(), hazards.information())
        covariance = bread @ self.variance(parts) @ bread
        for name, own, plain in zip(names, np.diag(covariance), np.diag(bread), strict=True):
            if not own > 1e-14 * plain * self.model.case_weight.mean():
                raise FitError(f"Too few independent people or clusters remain to give '{name}' a standard error.")
        return Fit(names, self.coef, covariance, self.loglik)
