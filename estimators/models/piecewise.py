"""The piecewise exponential model, fitted to a table of events and time at risk that may carry added noise.

The score, the sum of x (events - time at risk × hazard), is linear in both columns, so noise with mean zero leaves it
unbiased. That is why a negative cell is used as it is: raising it to zero would bias every estimate.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.core.arrays import Floats, Ints
from estimators.core.errors import FitError
from estimators.core.newton import Evaluation, maximise
from estimators.core.results import Fit
from estimators.curves.experience import Experience

CLEAR = 3.0  # A period's total stands clear of the noise beyond this many standard deviations.
POINTS_IN_A_PERIOD = 100
TOO_NOISY = "The noise outweighs the table, so the model cannot be fitted. It needs fewer cells, or more people."


@dataclass(frozen=True, eq=False)
class Rates:
    """A row for each cell and a column for each period. The variances are those of the noise in one entry."""

    edges: Floats
    events: Floats
    exposure: Floats
    event_variance: float = 0.0
    exposure_variance: float = 0.0

    def baselines(self) -> Ints:
        """Which baseline hazard each period has, or -1 where the noise hides whether anyone was at risk.

        A period whose events are lost in the noise shares the next one's hazard, or at the end the last one's.
        """
        cells, periods = self.events.shape
        shared, closed, waiting = np.full(periods, -1), 0, []
        for period in np.flatnonzero(self.exposure.sum(axis=0) > CLEAR * np.sqrt(cells * self.exposure_variance)):
            waiting.append(period)
            if self.events[:, waiting].sum() > CLEAR * np.sqrt(cells * len(waiting) * self.event_variance):
                shared[waiting], closed, waiting = closed, closed + 1, []
        if not closed:
            raise FitError(TOO_NOISY)
        shared[waiting] = closed - 1
        return shared

    def hazards(self, shared: Ints) -> Floats:
        """The crude hazard of each baseline."""
        events, exposure = (
            np.bincount(shared[shared >= 0], one.sum(axis=0)[shared >= 0]) for one in (self.events, self.exposure)
        )
        if (events <= 0).any():
            raise FitError(TOO_NOISY)
        return np.asarray(events / exposure)


def fit_piecewise(rates: Rates, x: Floats, names: Sequence[str]) -> Fit:
    """`x` has a row for each cell. The covariance is the Poisson model's, plus what the noise adds to the score."""
    shared = rates.baselines()
    crude, used = rates.hazards(shared), shared >= 0
    events, exposure = rates.events[:, used].ravel(), rates.exposure[:, used].ravel()
    baseline = np.tile(np.eye(len(crude))[shared[used]], (len(x), 1))
    design = np.hstack([baseline, np.repeat(x - x.mean(axis=0), used.sum(), axis=0)])

    def evaluate(coef: Floats) -> Evaluation:
        predictor = design @ coef
        expected = exposure * np.exp(predictor)
        loglik = float(events @ predictor - expected.sum())
        return Evaluation(loglik, design.T @ (events - expected), design.T @ (expected[:, None] * design))

    labels = [*(f"period {number + 1}" for number in range(len(crude))), *names]
    start = np.append(np.log(crude), np.zeros(len(names)))
    try:
        best = maximise(evaluate, labels, np.abs(design).max(axis=0), start)
    except FitError as error:
        if rates.event_variance:
            raise FitError(TOO_NOISY) from error
        raise
    noise = rates.event_variance + rates.exposure_variance * np.exp(2 * design @ best.coef)
    influence = design @ best.covariance
    covariance = best.covariance + influence.T @ (noise[:, None] * influence)
    own = slice(len(crude), None)
    return Fit(tuple(names), best.coef[own], covariance[own, own])


def piecewise_experience(rates: Rates) -> Experience:
    """Each period's events, spread evenly over it, among its mean number at risk."""
    shared, widths = rates.baselines(), np.diff(rates.edges)
    used = np.flatnonzero(shared >= 0)
    people = np.where(shared >= 0, rates.exposure.sum(axis=0) / widths, 0.0)
    time = np.linspace(rates.edges[used], rates.edges[used + 1], POINTS_IN_A_PERIOD + 1)[1:].T
    # The share who fail in each step, so that the product-limit curve is the exponential one at every point.
    failing = -np.expm1(-rates.hazards(shared)[shared[used]] * widths[used] / POINTS_IN_A_PERIOD)

    def at_risk(at: Floats) -> Floats:
        return np.concatenate([[0.0], people, [0.0]])[np.searchsorted(rates.edges, at)]

    return Experience(time.ravel(), np.repeat(people[used] * failing, POINTS_IN_A_PERIOD), at_risk, float(time.max()))
