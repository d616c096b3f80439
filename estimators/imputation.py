"""Models that draw a missing time of death (Marks-Anglin et al. 2024), and Rubin's rules for combining the fits.

Each draw takes the model's parameters afresh from their sampling distribution; otherwise Rubin's variance is too small.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from estimators.arrays import Floats
from estimators.errors import FitError
from estimators.matrices import weighted_gram
from estimators.results import Fit
from estimators.weibull import fit_weibull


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
    """A normal linear model of log min(T, τ) (equation 6). A draw of τ or more says only that the person reached τ."""

    centre: Floats
    coef: Floats
    unit_covariance: Floats
    variance: float
    df: float

    @classmethod
    def fit(cls, time: Floats, x: Floats, weights: Floats, tau: float) -> "RestrictedMean":
        centre = x.mean(axis=0)
        design, outcome = np.column_stack([np.ones(len(x)), x - centre]), np.log(np.minimum(time, tau))
        df = weights.sum() ** 2 / (weights @ weights) - design.shape[1]
        if np.count_nonzero(time < tau) <= design.shape[1] or df < 1:
            raise FitError(f"Too few matched deaths come before tau = {tau:g} to impute from. Raise tau.")
        bread = np.linalg.inv(weighted_gram(design, weights))
        coef = bread @ ((weights * outcome) @ design)
        variance = np.average((outcome - design @ coef) ** 2, weights=weights) * (1 + design.shape[1] / df)
        return cls(centre, coef, bread @ weighted_gram(design, weights**2) @ bread, float(variance), float(df))

    def draw(self, x: Floats, census: Floats, rng: np.random.Generator) -> Floats:
        sd = np.sqrt(self.variance * self.df / rng.chisquare(self.df))
        coef = _normal_draw(self.coef, sd**2 * self.unit_covariance, rng)
        mean = coef[0] + (x - self.centre) @ coef[1:]
        with np.errstate(divide="ignore"):
            log_alive = log_ndtr((mean - np.log(census)) / sd)
        return np.asarray(np.exp(mean - sd * ndtri_exp(log_alive - rng.exponential(size=len(x)))))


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
