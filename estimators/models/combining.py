"""Combining independent sites' estimates, and testing whether they differ.

Where sites have different terms, `maps` holds a matrix for each, which turns the common coefficients into its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from estimators.core.arrays import Floats
from estimators.core.results import Fit


@dataclass(frozen=True)
class Heterogeneity:
    """Cochran's Q."""

    statistic: float
    df: int
    p: float


def inverse_variance(fits: Sequence[Fit], maps: Sequence[Floats], names: Sequence[str]) -> Fit:
    """The fixed-effect estimate: each site's coefficients weighted by their inverse covariance."""
    weights = [np.linalg.solve(fit.covariance, own).T for fit, own in zip(fits, maps, strict=True)]
    covariance = np.linalg.inv(np.sum([weight @ own for weight, own in zip(weights, maps, strict=True)], axis=0))
    coef = covariance @ np.sum([weight @ fit.coef for weight, fit in zip(weights, fits, strict=True)], axis=0)
    return Fit(tuple(names), coef, covariance)


def heterogeneity(fits: Sequence[Fit], maps: Sequence[Floats]) -> Heterogeneity:
    """Test that the sites share all their coefficients."""
    common = inverse_variance(fits, maps, ()).coef
    gaps = [fit.coef - own @ common for fit, own in zip(fits, maps, strict=True)]
    statistic = sum(float(gap @ np.linalg.solve(fit.covariance, gap)) for fit, gap in zip(fits, gaps, strict=True))
    df = sum(map(len, gaps)) - len(common)
    return Heterogeneity(statistic, df, float(chdtrc(df, statistic)) if df else 1.0)
