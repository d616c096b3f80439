"""The Weibull accelerated failure time model: log T = intercept + x'α + ε / shape, with ε extreme-valued.

On the scale u = log t its hazard is exp(level + x'β + shape·u). The likelihood is concave in those parameters, also
with delayed entry, so it is maximised there and then restated.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.errors import FitError, InputError
from estimators.core.matrices import centred, group_sums, weighted_gram
from estimators.core.newton import Evaluation, Separation, maximise
from estimators.core.results import Estimate, Fit
from estimators.core.risk_sets import counted_events

INTERCEPT, LOG_SHAPE = "intercept", "log(shape)"
NARROW = 1e-3  # Below this, the moments of a short interval come from their series.


@dataclass(frozen=True, eq=False)
class WeibullFit:
    """`parameters` holds the intercept, each term's log event-time ratio, and last the log shape."""

    parameters: Fit

    @property
    def time_ratios(self) -> Fit:
        """The intercept and the log event-time ratios, as R's `survreg` gives them."""
        whole = self.parameters
        return Fit(whole.names[:-1], whole.coef[:-1], whole.covariance[:-1, :-1], whole.loglik, notes=whole.notes)

    @property
    def hazard_ratios(self) -> Fit:
        """The implied log hazard ratios, −shape·α, with errors that allow for estimating the shape."""
        whole = self.parameters
        shape, count = np.exp(whole.coef[-1]), len(whole.names) - 2
        coef = -shape * whole.coef[1:-1]
        slopes = np.column_stack([np.zeros(count), -shape * np.eye(count), coef])
        return Fit(whole.names[1:-1], coef, slopes @ whole.covariance @ slopes.T, whole.loglik, whole.null_loglik)

    @property
    def shape(self) -> Estimate:
        """Above 1 the hazard rises with time. The limits are symmetric in its logarithm."""
        log = Estimate.normal(self.parameters.coef[-1], self.parameters.se[-1])
        shape, lower, upper = np.exp([log.estimate, log.lower, log.upper]).tolist()
        return Estimate(shape, shape * log.se, lower, upper)


def fit_weibull(
    time: Floats,
    event: Bools,
    x: Floats,
    names: Sequence[str],
    *,
    entry: Floats | None = None,
    weights: Floats | None = None,
    cluster: Ints | None = None,
    robust: bool = False,
) -> WeibullFit:
    """Fit the model to people at risk on (entry, time]. `robust` or `cluster` gives the sandwich variance."""
    time, event = np.asarray(time, dtype=float), counted_events(event, weights)
    entry = np.zeros(len(time)) if entry is None else np.asarray(entry, dtype=float)
    weights = np.ones(len(time)) if weights is None else np.asarray(weights, dtype=float)
    kept = weights > 0
    time, event, entry, weights, x = time[kept], event[kept], entry[kept], weights[kept], np.asarray(x)[kept]
    _check(time, event, entry, names)
    model = _Likelihood(time, event, entry, weights, x, names)
    null = _Likelihood(time, event, entry, weights, x[:, :0], ())
    plain = not robust and cluster is None
    try:
        start = maximise(null.evaluate, null.names, null.spread, null.first_guess())
    except Separation as error:
        raise FitError(
            "The Weibull shape runs to infinity: the events all fall at the last time. Check the time column."
        ) from error
    best = maximise(model.evaluate, model.names, model.spread, np.insert(start.coef, 1, np.zeros(len(names))))
    covariance = best.covariance
    if not plain:
        scores = model.scores(best.coef)
        if cluster is not None:
            scores = group_sums(cluster[kept], int(cluster.max()) + 1, scores)
        if np.count_nonzero(scores.any(axis=1)) <= len(best.coef):
            raise FitError("Too few independent people or clusters remain for a robust variance.")
        covariance = covariance @ scores.T @ scores @ covariance
    coef, slopes = model.restated(best.coef)
    null_loglik = start.loglik if plain and len(names) else None
    return WeibullFit(
        Fit((INTERCEPT, *names, LOG_SHAPE), coef, slopes @ covariance @ slopes.T, best.loglik, null_loglik)
    )


def _check(time: Floats, event: Bools, entry: Floats, names: Sequence[str]) -> None:
    if bad := np.count_nonzero(~(np.isfinite(time) & (time > 0))):
        raise InputError(
            f"A Weibull model needs every time above zero; rows where it is not: {bad:,}. "
            "Give them a small positive time, leave them out, or fit a Cox model."
        )
    if bad := np.count_nonzero(~((entry >= 0) & (entry < time))):
        raise InputError(f"Each entry must be zero or more, and before its time; rows where it is not: {bad:,}.")
    if not event.any():
        raise FitError("There are no events, so there is nothing to fit. Check the event column and its coding.")
    for name in {INTERCEPT, LOG_SHAPE}.intersection(names):
        raise InputError(f"'{name}' is the name of one of the model's own parameters. Rename that column.")


class _Likelihood:
    """The coefficients are the level, β and the shape; `design` holds 1, the centred terms and centred log time."""

    def __init__(
        self, time: Floats, event: Bools, entry: Floats, weights: Floats, x: Floats, names: Sequence[str]
    ) -> None:
        self.names = (INTERCEPT, *names, "the shape")
        columns, means, spread = centred(np.column_stack([x, np.log(time)]), self.names[1:])
        self.design, self.centre = np.column_stack([np.ones(len(time)), columns]), means[0]
        self.spread = np.append(1.0, spread)
        self.weights, self.events = weights, weights * event
        self.late = np.flatnonzero(entry > 0)
        self.width = np.log1p((time - entry)[self.late] / entry[self.late])
        self.observed, self.jacobian = self.events @ self.design, self.events @ np.log(time)

    def first_guess(self) -> Floats:
        """Without terms: the shape that matches the spread of log time, and the level that matches the events."""
        guess = np.array([0.0, 1 / max(self.design[:, -1].std(), self.spread[-1] / 20, 1e-6)])
        guess[0] = np.log(self.events.sum() / self._exposure(guess)[0].sum())
        return guess

    def evaluate(self, coef: Floats) -> Evaluation:
        expected, mean, variance = self._exposure(coef)
        information = weighted_gram(mean, expected)
        information[-1, -1] += expected @ variance
        loglik = self.observed @ coef - expected.sum() - self.jacobian
        return Evaluation(float(loglik), self.observed - expected @ mean, information)

    def scores(self, coef: Floats) -> Floats:
        expected, mean, _ = self._exposure(coef)
        return np.asarray(self.events[:, None] * self.design - expected[:, None] * mean)

    def restated(self, coef: Floats) -> tuple[Floats, Floats]:
        """The intercept, α and the log shape, with their derivatives by `coef`."""
        shape = coef[-1]
        if shape <= 0:
            raise FitError("The hazard falls faster than any Weibull model's can. Fit a Cox model.")
        level = coef[0] - self.centre @ coef[1:] - np.log(shape)
        ratios = -np.append(level, coef[1:-1]) / shape
        slopes = -np.eye(len(coef)) / shape
        slopes[0, 1:] = self.centre / shape
        slopes[0, -1] += 1 / shape**2
        slopes[:-1, -1] -= ratios / shape
        slopes[-1, -1] = 1 / shape
        return np.append(ratios, np.log(shape)), slopes

    def _exposure(self, coef: Floats) -> tuple[Floats, Floats, Floats]:
        """Each row's expected events; and, over its hazard, the mean of the design and the variance of log time."""
        shape, width = coef[-1], self.width
        length = np.full(len(self.design), 1 / shape if shape > 0 else np.nan)
        back, variance = length.copy(), length**2
        span = shape * width
        narrow = np.abs(span) < NARROW
        with np.errstate(all="ignore"):
            length[self.late] = width * np.where(span == 0, 1.0, -np.expm1(-span) / span)
            back[self.late] = width * np.where(narrow, 1 / 2 - span / 12, 1 / span - 1 / np.expm1(span))
            variance[self.late] = width**2 * np.where(narrow, 1 / 12, span**-2.0 - (2 * np.sinh(span / 2)) ** -2.0)
        mean = self.design.copy()
        mean[:, -1] -= back
        return self.weights * np.exp(self.design @ coef) * length, mean, variance
