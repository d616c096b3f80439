"""One term's estimates from several sites, combined with fixed and with random effects."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, ndtr, stdtr, stdtrit

from estimators.core.arrays import Floats
from estimators.core.results import Z_95

GRID = 200


@dataclass(frozen=True)
class Combined:
    """`lower` and `upper` are the 95% limits of `coef`. `weights` are the sites' shares."""

    coef: float
    se: float
    lower: float
    upper: float
    p: float
    weights: tuple[float, ...]


@dataclass(frozen=True)
class RandomEffects(Combined):
    """`coef` is the mean of the sites' true effects, `tau2` their variance, and `prediction` holds 95% of them."""

    tau2: float
    i2: float
    prediction: tuple[float, float] | None


def fixed_effects(coef: Floats, se: Floats) -> Combined:
    weight = se**-2.0
    mean, error = float(np.average(coef, weights=weight)), float(weight.sum() ** -0.5)
    limits = mean - Z_95 * error, mean + Z_95 * error
    return Combined(mean, error, *limits, float(2 * ndtr(-abs(mean / error))), tuple(weight / weight.sum()))


def cochran(coef: Floats, se: Floats) -> tuple[float, float]:
    """Cochran's Q, and its p-value."""
    q = float(np.sum(((coef - np.average(coef, weights=se**-2.0)) / se) ** 2))
    return q, float(chdtrc(len(coef) - 1, q)) if len(coef) > 1 else 1.0


def random_effects(coef: Floats, se: Floats) -> RandomEffects:
    """REML, with the interval of Hartung and Knapp (2001). One site gives its own estimate.

    Their error falls towards zero when the sites happen to agree, so it is kept at least the fixed-effect one.
    """
    fixed, df = fixed_effects(coef, se), len(coef) - 1
    if not df:
        return RandomEffects(**vars(fixed), tau2=0.0, i2=0.0, prediction=None)
    tau2 = _reml(coef, se**2)
    weight, within = 1 / (se**2 + tau2), se**-2.0
    mean = float(np.average(coef, weights=weight))
    error = max(float(np.sqrt(np.average((coef - mean) ** 2, weights=weight) / df)), fixed.se)
    typical = df * within.sum() / (within @ (within.sum() - within))  # Higgins and Thompson (2002)
    t = float(stdtrit(df, 0.975))
    reach = t * float(np.sqrt(tau2 + error**2))
    return RandomEffects(
        coef=mean,
        se=error,
        lower=mean - t * error,
        upper=mean + t * error,
        p=float(2 * stdtr(df, -abs(mean / error))),
        weights=tuple(weight / weight.sum()),
        tau2=tau2,
        i2=float(tau2 / (tau2 + typical)),
        prediction=(mean - reach, mean + reach),
    )


def _reml(coef: Floats, variance: Floats) -> float:
    """The restricted likelihood can have two peaks, so a grid finds the higher, and finer grids close in on it."""
    grid = np.append(0, np.geomspace(1e-6 * variance.min(), 2 * (np.ptp(coef) ** 2 + variance.max()), GRID))
    for _ in range(4):
        weight = 1 / (variance + grid[:, None])
        gaps = coef - (weight @ coef / weight.sum(axis=1))[:, None]
        best = int(np.argmax((np.log(weight) - weight * gaps**2).sum(axis=1) - np.log(weight.sum(axis=1))))
        if grid[best] == 0:
            return 0.0
        found, grid = grid[best], np.linspace(grid[max(best - 1, 0)], grid[min(best + 1, GRID)], GRID + 1)
    return float(found)
