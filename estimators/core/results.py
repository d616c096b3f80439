"""What a regression returns: coefficients, their covariance, and tests."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ParamSpec, Protocol

import numpy as np
from scipy.special import chdtrc, ndtr

from estimators.core.arrays import Floats
from estimators.core.errors import InputError

Z_95 = 1.959963984540054
Arguments = ParamSpec("Arguments")


@dataclass(frozen=True)
class ChiSquare:
    """A chi-squared test. The statistic is NaN where the data cannot give one."""

    statistic: float
    df: int

    @classmethod
    def of(cls, estimate: Floats, covariance: Floats) -> "ChiSquare":
        """The test that every element of `estimate` is zero."""
        variance = np.diag(covariance)
        if len(estimate) and np.all(variance > 0):
            se = np.sqrt(variance)
            values, vectors = np.linalg.eigh(covariance / np.outer(se, se))
            if values[0] > 1e-13:
                return cls(float(np.sum((estimate / se @ vectors) ** 2 / values)), len(estimate))
        return cls(np.nan, len(estimate))

    @property
    def p(self) -> float:
        return float(chdtrc(self.df, self.statistic))


@dataclass(frozen=True)
class Estimate:
    """One number with its standard error and 95% limits."""

    estimate: float
    se: float
    lower: float
    upper: float

    @classmethod
    def normal(cls, estimate: float, se: float) -> "Estimate":
        return cls(float(estimate), float(se), float(estimate - Z_95 * se), float(estimate + Z_95 * se))


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted regression. `null_loglik` is given only where a likelihood-ratio test is valid."""

    names: tuple[str, ...]
    coef: Floats
    covariance: Floats
    loglik: float | None = None
    null_loglik: float | None = None
    notes: tuple[str, ...] = ()

    @property
    def se(self) -> Floats:
        return np.sqrt(np.diag(self.covariance))

    @property
    def p(self) -> Floats:
        """Each term's two-sided Wald p-value."""
        return np.asarray(2 * ndtr(-np.abs(self.coef / self.se)))

    @property
    def interval(self) -> tuple[Floats, Floats]:
        """The 95% limits of each coefficient."""
        return self.coef - Z_95 * self.se, self.coef + Z_95 * self.se

    def wald(self, terms: Sequence[str] | None = None) -> ChiSquare:
        """The Wald test that the named terms (default: all) are zero together."""
        chosen = self.names if terms is None else terms
        for name in chosen:
            if name not in self.names:
                raise InputError(f"The model has no term '{name}'. Its terms are {', '.join(self.names)}.")
        index = [self.names.index(name) for name in chosen]
        return ChiSquare.of(self.coef[index], self.covariance[np.ix_(index, index)])

    @property
    def likelihood_ratio(self) -> ChiSquare | None:
        if self.loglik is None or self.null_loglik is None:
            return None
        return ChiSquare(max(2 * (self.loglik - self.null_loglik), 0.0), len(self.names))


class Solved(Protocol):
    @property
    def fit(self) -> Fit: ...


def fit_only(solve: Callable[Arguments, Solved]) -> Callable[Arguments, Fit]:
    """The same function, but letting go of the data that a solution keeps for baselines and checks."""
    return lambda *args, **kwargs: solve(*args, **kwargs).fit
