"""The one Newton solver, and its diagnosis of data that cannot support a model."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from estimators.core.arrays import Floats
from estimators.core.errors import FitError

MAX_STEPS = 60
MAX_HALVINGS = 25
SETTLED = 1e-6  # A step that moves no linear predictor by more than this is the last.
FIRST_REACH = 8.0  # The most that one term may move a linear predictor in a step, until steps prove too short.
SINGULAR = 1e-11
ROUNDING = 1e-13


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A log likelihood at one point, with its gradient and its negative Hessian."""

    loglik: float
    score: Floats
    information: Floats

    @property
    def finite(self) -> bool:
        return bool(np.isfinite(self.loglik) and np.isfinite(self.score).all() and np.isfinite(self.information).all())


@dataclass(frozen=True, eq=False)
class Maximum:
    coef: Floats
    covariance: Floats
    loglik: float
    start_loglik: float


class Separation(FitError):
    """The likelihood still rises as some coefficients grow without limit. `coef` is where the search stopped."""

    def __init__(self, message: str, coef: Floats) -> None:
        super().__init__(message)
        self.coef = coef

    def __reduce__(self) -> tuple[type["Separation"], tuple[str, Floats]]:
        """Let the error cross from a worker process."""
        return Separation, (str(self), self.coef)


def maximise(
    evaluate: Callable[[Floats], Evaluation], names: Sequence[str], spread: Floats, start: Floats | None = None
) -> Maximum:
    """Maximise a concave log likelihood by Newton's method, with short and halved steps.

    `spread` is each centred column's largest size. It puts every term on the scale of the linear predictor,
    so that no decision here depends on a column's units.
    """
    coef = np.zeros(len(names)) if start is None else start
    with np.errstate(all="ignore"):  # A trial step may overflow; it is then halved.
        first = here = evaluate(coef)
        if not first.finite:
            raise FitError("The likelihood cannot be computed. Look for extreme covariates, weights or offsets.")
        if not len(names):
            return Maximum(coef, np.zeros((0, 0)), first.loglik, first.loglik)
        whiten = _whitening(first, names, spread)
        reach = FIRST_REACH
        for _ in range(MAX_STEPS):
            # These eigenvalues are the shares of the starting information that remain, in each direction.
            remaining, directions = np.linalg.eigh(whiten.T @ here.information @ whiten)
            directions = whiten @ directions
            if remaining[0] < SINGULAR:
                raise _separation(names, directions[:, 0] * spread, coef)
            covariance = (directions / remaining) @ directions.T
            step = covariance @ here.score
            move = np.max(np.abs(step) * spread)
            if move < SETTLED or step @ here.score < ROUNDING**1.5 * abs(first.loglik):
                return Maximum(coef + step, covariance, here.loglik, first.loglik)
            if move > reach:
                step, reach = step * reach / move, 2 * reach
            for _ in range(MAX_HALVINGS):
                there = evaluate(coef + step)
                if there.finite and there.loglik >= here.loglik - ROUNDING * (abs(first.loglik) + abs(here.loglik)):
                    break
                step = step / 2
            else:
                break
            coef, here = coef + step, there
    raise _separation(names, coef * spread, coef)


def _whitening(start: Evaluation, names: Sequence[str], spread: Floats) -> Floats:
    """The matrix that turns the starting information into the identity; there is none if a term is redundant."""
    diagonal = np.diag(start.information)
    constant = diagonal <= ROUNDING * max(abs(start.loglik), ROUNDING) * spread**2
    if constant.any():
        raise FitError(
            f"No effect can be estimated for {_listed(names, constant.astype(float))}: constant among the people "
            "who are compared with each other. Leave it out of the model."
        )
    scale = np.sqrt(diagonal)
    values, vectors = np.linalg.eigh(start.information / np.outer(scale, scale))
    if values[0] < SINGULAR:
        raise FitError(
            f"The terms {_listed(names, vectors[:, 0], 1e-3)} are collinear: one follows from the others. "
            "Leave one out of the model."
        )
    return np.asarray(vectors / np.sqrt(values) / scale[:, None])


def _separation(names: Sequence[str], direction: Floats, coef: Floats) -> Separation:
    return Separation(
        f"The estimate for {_listed(names, direction)} runs to infinity (separation): the events all fall on one "
        "side of it, so the model does not converge. Merge rare levels, mend extreme values, or leave it out.",
        coef,
    )


def _listed(names: Sequence[str], loading: Floats, share: float = 0.1) -> str:
    size = np.abs(loading)
    return ", ".join(f"'{name}'" for name, own in zip(names, size, strict=True) if own >= share * size.max())
