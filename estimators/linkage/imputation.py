"""Models that draw a missing time of death (Marks-Anglin et al. 2024), and Rubin's rules for combining the fits.

Each draw takes the model's parameters afresh from their sampling distribution; otherwise Rubin's variance is too small.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.core.arrays import Floats
from estimators.core.errors import FitError
from estimators.core.matrices import weighted_gram
from estimators.core.results import Fit
from estimators.models.weibull import fit_weibull

ROUNDING = 1e-12  # So that τ, through a logarithm and back, is not a death just before τ.


@dataclass(frozen=True, eq=False)
class ConditionalSurvival:
    """A Weibull lifetime, given survival to the census (equation 9)."""

    parameters: Fit

    @classmethod
    def fit(cls, time: Floats, x: Floats, names: Sequence[str], weights: Floats) -> "ConditionalSurvival":
        return cls(fit_weibull(time, np.ones(len(time), bool), x, names, weights=weights, robust=True).parameters)

    def draw(self, x: Floats, census: Floats, rng: np.random.Generator) -> Floats:
        coef = _normal_draw(self.parameters.coef, self.parameters.covariance, rng)
        log_scale, shape = coef[0] + x @ coef[1:-1], np.exp(coef[-1])
        with np.errstate(divide="ignore"):  # Someone may be born on the day of the census.
            hazard_so_far = shape * (np.log(census) - log_scale)
        return np.asarray(np.exp(log_scale + np.logaddexp(hazard_so_far, -rng.gumbel(size=len(x))) / shape))


@dataclass(frozen=True, eq=False)
class RestrictedMean:
    """A linear model of log min(T, τ) (equation 6). A draw of τ or more says only that the person reached τ."""

    outcome: Floats
    x: Floats
    weights: Floats

    @classmethod
    def of(cls, time: Floats, x: Floats, weights: Floats, tau: float) -> "RestrictedMean":
        if np.count_nonzero(time < tau) <= x.shape[1] + 1:
            raise FitError(f"Too few matched deaths come before tau = {tau:g} to impute from. Raise tau.")
        return cls(np.log(np.minimum(time, tau)), x, weights)

    def draw(self, x: Floats, census: Floats, rng: np.random.Generator) -> Floats:
        """The fitted value plus a match's residual, from those that pass the census; if none does, the largest.

        Without a residual, everyone with the same covariates would die on the same day.
        """
        weights = self.weights * rng.exponential(size=len(self.weights))  # A Bayesian bootstrap (Rubin 1981).
        centre = np.average(self.x, axis=0, weights=weights)
        known = self.x - centre
        coef = np.linalg.solve(weighted_gram(known, weights), (weights * self.outcome) @ known)
        residuals, fitted = self.outcome - known @ coef, (x - centre) @ coef  # The residuals carry the intercept.
        order = np.argsort(residuals, kind="stable")
        residuals, below = residuals[order], np.append(0.0, np.cumsum(weights[order]))
        with np.errstate(divide="ignore"):
            passed = below[np.searchsorted(residuals, np.log(census) - fitted, side="right")]
        chosen = np.searchsorted(below[1:-1], rng.uniform(passed, below[-1]), side="right")
        return np.asarray(np.exp(fitted + residuals[chosen]) * (1 + ROUNDING))


def rubin(fits: Sequence[Fit]) -> Fit:
    """The mean of the imputations' estimates, with variance within + (1 + 1/m) between (Rubin 1987)."""
    if len(fits) == 1:
        return fits[0]
    coefs = np.array([fit.coef for fit in fits])
    gaps = coefs - coefs.mean(axis=0)
    within, between = np.mean([fit.covariance for fit in fits], axis=0), gaps.T @ gaps / (len(fits) - 1)
    return Fit(fits[0].names, coefs.mean(axis=0), within + (1 + 1 / len(fits)) * between)


def _normal_draw(mean: Floats, covariance: Floats, rng: np.random.Generator) -> Floats:
    se = np.sqrt(np.diag(covariance))
    values, vectors = np.linalg.eigh(covariance / np.outer(se, se))
    # The symmetric root is unique, so the draw does not depend on the signs that LAPACK gives to eigenvectors.
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return np.asarray(mean + se * (root @ rng.standard_normal(len(mean))))
