"""Sequential synthesis by classification and regression trees (Reiter 2005).

Each column is drawn from the real people in the leaf to which the columns already drawn lead.
"""

from typing import Any

import numpy as np
import pandas as pd

from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.errors import InputError
from estimators.sampling.synthesis_smoothing import Smoother

MOST_INDICATORS = 50
REDRAWS = 30


def synthesize(
    frame: pd.DataFrame,
    rng: np.random.Generator,
    *,
    min_leaf: int,
    smooth: bool,
    interval: tuple[str, str] | None = None,
) -> pd.DataFrame:
    """As many invented rows as `frame` has, drawn column by column in its order.

    `smooth` blurs numbers and draws in their extremes; without it every value is some real person's.
    `interval` names an entry and an exit column, and keeps the first below the second.
    """
    if not 1 <= min_leaf <= len(frame):
        raise InputError(f"The smallest leaf must hold from 1 to {len(frame):,} people (everyone), not {min_leaf:,}.")
    columns: dict[str, _Column] = {}
    known = np.zeros((len(frame), 1))  # A constant, so that the first column's tree is one leaf.
    for name in frame.columns:
        columns[name] = column = _Column(frame[name], known, min_leaf, smooth, rng)
        known = np.column_stack([known, column.as_predictors(column.values)])
    drawn = {name: np.empty(len(frame)) for name in columns}
    wanted = np.arange(len(frame))
    for _ in range(REDRAWS):
        for name, values in _draw_rows(columns, len(wanted), interval, rng).items():
            drawn[name][wanted] = values
        if not len(wanted := np.flatnonzero(_backwards(drawn, interval))):
            return pd.DataFrame({name: column.restored(drawn[name]) for name, column in columns.items()})
    raise InputError("No rows could be drawn with entry before exit. Check those two columns, or use smaller leaves.")


def _draw_rows(
    columns: dict[str, "_Column"], count: int, interval: tuple[str, str] | None, rng: np.random.Generator
) -> dict[str, Floats]:
    drawn: dict[str, Floats] = {}
    known = np.zeros((count, 1))
    for name, column in columns.items():
        leaves = column.tree.apply(known)
        drawn[name] = column.draw(leaves, rng)
        # Trying the same leaf again first keeps the people with short follow-up, whom a new row would replace.
        for _ in range(REDRAWS if interval is not None and name in interval else 0):
            again = np.flatnonzero(_backwards(drawn, interval))
            drawn[name][again] = column.draw(leaves[again], rng)
        known = np.column_stack([known, column.as_predictors(drawn[name])])
    return drawn


def _backwards(drawn: dict[str, Floats], interval: tuple[str, str] | None) -> Bools:
    if interval is None or not set(interval) <= set(drawn):
        return np.zeros(0, bool)
    return drawn[interval[0]] >= drawn[interval[1]]


class _Column:
    """One column's tree. `values` holds its numbers, or the codes of its levels."""

    def __init__(
        self, column: "pd.Series[Any]", known: Floats, min_leaf: int, smooth: bool, rng: np.random.Generator
    ) -> None:
        from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

        self.dtype, self.levels, self.smoother = column.dtype, None, None
        options = {"min_samples_leaf": min_leaf, "random_state": int(rng.integers(2**31))}
        if pd.api.types.is_numeric_dtype(column) and column.nunique() > 2:
            self.values = column.to_numpy(float, na_value=np.nan)
            self.smoother = Smoother(self.values, min_leaf) if smooth else None
            # Splitting on ranks keeps a long tail from taking every split, and gives missing values a place.
            self.tree = DecisionTreeRegressor(**options).fit(known, column.rank(na_option="bottom").to_numpy(float))
        else:
            codes, self.levels = pd.factorize(column, sort=True, use_na_sentinel=False)
            self.values = codes.astype(float)
            # A classifier counts every level at every node, which is too much for a column such as a postcode.
            few = len(self.levels) <= min(MOST_INDICATORS, len(codes) / 2)
            self.tree = (DecisionTreeClassifier if few else DecisionTreeRegressor)(**options).fit(known, codes)
        leaves = self.tree.apply(known)
        self.donors, self.sizes = np.argsort(leaves, kind="stable"), np.bincount(leaves)

    def draw(self, leaves: Ints, rng: np.random.Generator) -> Floats:
        donors = self.donors[(np.cumsum(self.sizes) - self.sizes)[leaves] + rng.integers(self.sizes[leaves])]
        return self.values[donors] if self.smoother is None else self.smoother.near(donors, rng)

    def as_predictors(self, values: Floats) -> Floats:
        if self.levels is not None and 2 < len(self.levels) <= MOST_INDICATORS:
            return np.asarray(values[:, None] == np.arange(len(self.levels)), dtype=float)
        # Trees work in single precision, which holds a place among the real values exactly, whatever their size.
        return np.searchsorted(np.unique(self.values), values).astype(float)

    def restored(self, values: Floats) -> "pd.Series[Any]":
        return pd.Series(values if self.levels is None else self.levels.take(values.astype(int))).astype(self.dtype)
