"""The logistic model of who is observed in a two-phase sample, and the variance that allows for fitting it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.special import expit

from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.errors import FitError, InputError
from estimators.core.formula import formula_columns
from estimators.core.levels import level_text
from estimators.core.matrices import group_sums, weighted_gram
from estimators.core.newton import Evaluation, Separation, maximise
from estimators.core.terms import code_terms, require_columns

CERTAIN = 1e-7  # A fitted probability this close to 0 or 1 is on its way there.
REDUNDANT = 1e-5


@dataclass(frozen=True, eq=False)
class SamplingModel:
    """A *cell* is a distinct combination of the sampling variables. The rows are the cohort, or its observed part."""

    observed: Bools
    probability: Floats
    cell: Ints
    cell_design: Floats  # a row for each cell: an intercept, then standardised terms, with redundant ones left out
    whole_cohort: bool

    @property
    def weights(self) -> Floats:
        """The inverse probability of being observed; zero for the unobserved."""
        return self.observed / self.probability

    def variance(self, influence: Floats) -> Floats:
        """The covariance of estimates with these weighted influences, a row for each person (Mark and Katki 2006).

        It is the sum of squares that remains after regressing the influences on the sampling model's scores.
        """
        root, basis = self._scores
        sums = group_sums(self.cell, len(root), influence, self.observed - self.probability)
        explained = basis.T @ (sums[root > 0] / root[root > 0, None])
        return np.asarray(influence.T @ influence - explained.T @ explained)

    def over_everyone(self, influence: Floats) -> Floats:
        """Influences of the observed, with rows of zeros for the others."""
        everyone = np.zeros((len(self.observed), influence.shape[1]))
        everyone[self.observed] = influence
        return everyone

    @cached_property
    def _scores(self) -> tuple[Floats, Floats]:
        """The root of each cell's sum of squared residuals, and an orthonormal basis of the scores by cell."""
        # An observed person stands for 1/π − 1 unobserved, each with residual −π: (1 − π)² + (1/π − 1)π² = 1 − π.
        squared = (self.observed - self.probability) ** 2 if self.whole_cohort else 1 - self.probability
        root = np.sqrt(np.bincount(self.cell, squared))
        basis, sizes, _ = np.linalg.svd((root[:, None] * self.cell_design)[root > 0], full_matrices=False)
        return root, basis[:, sizes > 1e-9 * sizes.max(initial=0)]


def fit_sampling_model(
    observed: Bools, frame: pd.DataFrame, formula: str, categorical: Collection[str] = ()
) -> SamplingModel:
    """Fit the chance of being observed on the whole cohort. Cells that are wholly observed, or empty, are ordinary."""
    observed = np.asarray(observed, dtype=bool)
    if not observed.any():
        raise FitError("Nobody is observed: every row lacks one of the model's values.")
    cell, examples, design = _cells(frame, formula, categorical)
    people, seen = np.bincount(cell), np.bincount(cell, observed).astype(float)
    chance = np.asarray(seen / people) if design.shape[1] == len(people) else _logistic(design, people, seen)
    if np.any(empty := (chance < CERTAIN) & (seen == 0)):
        first = np.flatnonzero(empty)[0]
        where = ", ".join(f"{name} = {level_text(examples[name].iloc[first])}" for name in examples.columns)
        raise FitError(
            f"Nobody is observed in the sampling cell {where}, which holds {people[first]:,} of the cohort "
            f"(cells like it: {np.count_nonzero(empty):,}). Merge levels, or use a simpler sampling model."
        )
    return SamplingModel(observed, np.where(chance > 1 - CERTAIN, 1.0, chance)[cell], cell, design, whole_cohort=True)


def sampling_model_from_weights(
    weights: Floats, frame: pd.DataFrame, formula: str, categorical: Collection[str] = ()
) -> SamplingModel:
    """The model as seen from the observed rows alone. Its variances equal the cohort's when the model is saturated."""
    if not np.all(np.isfinite(weights) & (weights >= 1 - CERTAIN)):
        raise InputError("Each weight must be at least 1: it is the inverse of the chance of being observed.")
    cell, _, design = _cells(frame, formula, categorical)
    return SamplingModel(np.ones(len(cell), dtype=bool), np.minimum(1 / weights, 1.0), cell, design, whole_cohort=False)


def observed_rows(frame: pd.DataFrame, columns: Sequence[str]) -> tuple[Bools, tuple[str, ...]]:
    """Who has every one of the columns; and a note if some people have only part of what others lack."""
    missing = frame[list(columns)].isna()
    partial = missing.loc[:, missing.any()]
    observed = ~partial.any(axis=1).to_numpy(dtype=bool)
    mixed = np.count_nonzero(~observed & ~partial.all(axis=1).to_numpy(dtype=bool))
    counts = ", ".join(f"'{name}' in {count:,}" for name, count in partial.sum().items())
    note = (
        f"Missingness is not monotone (rows missing: {counts}). Rows with only some of these count as unobserved: "
        f"{mixed:,}. If they are many, multiple imputation would lose less."
    )
    return observed, (note,) if mixed else ()


def _cells(frame: pd.DataFrame, formula: str, categorical: Collection[str]) -> tuple[Ints, pd.DataFrame, Floats]:
    """Each person's cell, one row of the frame for each cell, and a full-rank design for those rows."""
    columns = formula_columns([formula], frame.columns)
    require_columns(frame, columns)
    cell = np.zeros(len(frame), dtype=np.int64)
    for name in columns:
        codes, values = pd.factorize(frame[name])
        if np.any(codes < 0):
            raise InputError(
                f"The sampling variable '{name}' is missing in {np.count_nonzero(codes < 0):,} of the rows. "
                "It must be known for everyone: fill it in, give those rows a level, or leave them out."
            )
        cell = pd.factorize(cell * len(values) + codes)[0]
    examples = frame[list(columns)].iloc[np.unique(cell, return_index=True)[1]]
    varying = [name for name in columns if examples[name].nunique() > 1]
    coded = examples.copy()
    for name in set(columns) - set(varying):
        coded[name] = 1.0
    terms = code_terms(coded, [formula], [name for name in categorical if name in varying])
    return cell, examples, _full_rank(terms.matrix)


def _full_rank(x: Floats) -> Floats:
    x = x[:, np.ptp(x, axis=0) > 0]
    x = x / np.abs(x).max(axis=0)  # so that no square overflows
    x = (x - x.mean(axis=0)) / x.std(axis=0)
    # Symmetric elimination: a column stays if enough of it is left after those before it.
    left, keep = x.T @ x / len(x), []
    for column in range(len(left)):
        if left[column, column] > REDUNDANT**2:
            keep.append(column)
            left = left - np.outer(left[column], left[column]) / left[column, column]
    return np.column_stack([np.ones(len(x)), x[:, keep]])


def _logistic(design: Floats, people: Ints, seen: Floats) -> Floats:
    def evaluate(coef: Floats) -> Evaluation:
        odds = design @ coef
        chance, against = expit(odds), expit(-odds)
        loglik = -seen @ np.logaddexp(0, -odds) - (people - seen) @ np.logaddexp(0, odds)
        score = (seen * against - (people - seen) * chance) @ design
        return Evaluation(float(loglik), score, weighted_gram(design, people * chance * against))

    try:
        coef = maximise(evaluate, ["the sampling model"] * design.shape[1], np.abs(design).max(axis=0)).coef
    except Separation as limit:  # Where everyone is observed the odds are infinite, but the probability is simply 1.
        coef = limit.coef
        if np.abs(evaluate(coef).score).max() > 1e-6 * people.sum():
            raise FitError("The sampling model does not converge. Use a simpler one.") from limit
    return np.asarray(expit(design @ coef))
