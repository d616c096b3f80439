"""Combining independent sites' estimates, and testing whether they differ."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from estimators.core.results import Fit


@dataclass(frozen=True)
class Heterogeneity:
    """Cochran's Q."""

    statistic: float
    df: int
    p: float


def inverse_variance(fits: Sequence[Fit]) -> Fit:
    """The fixed-effect estimate: each site's coefficients weighted by their inverse covariance."""
    precisions = [np.linalg.inv(fit.covariance) for fit in fits]
    covariance = np.linalg.inv(np.sum(precisions, axis=0))
    coef = covariance @ np.sum([weight @ fit.coef for weight, fit in zip(precisions, fits, strict=True)], axis=0)
    return Fit(fits[0].names, coef, covariance)


def heterogeneity(fits: Sequence[Fit], terms: Sequence[int]) -> Heterogeneity:
    """Test that the sites share the same coefficients for these terms."""
    index = list(terms)
    names = tuple(fits[0].names[term] for term in index)
    parts = [Fit(names, fit.coef[index], fit.covariance[np.ix_(index, index)]) for fit in fits]
    common = inverse_variance(parts).coef
    statistic = sum(
        float((part.coef - common) @ np.linalg.solve(part.covariance, part.coef - common)) for part in parts
    )
    df = len(index) * (len(fits) - 1)
    return Heterogeneity(statistic, df, float(chdtrc(df, statistic)))
