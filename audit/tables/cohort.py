"""The site's individual-level data, as the audit and the builders see it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.terms import Terms
from estimators.linkage.methods import LinkedRecords


@dataclass(frozen=True)
class Linkage:
    """Everyone who was sought in the linked records, matched or not, and each one's exposure group."""

    records: LinkedRecords
    threshold: float
    exposure: str
    groups: "pd.Series[Any]"
    use: str


@dataclass(frozen=True)
class Cohort:
    """`columns` and `terms` are coarsened as the design asks; `untouched` and `untouched_terms` are not.

    `measured` marks people with every covariate: all of them, unless the exposure was measured on a sample.
    `sensitive` maps a column to its sensitive values (none listed means all), and is None when not declared.
    `outcome_columns` are the site's names for time, entry and event. `untimed` counts rows left out for a blank time.
    """

    ids: "pd.Series[Any]"
    time: Floats
    entry: Floats | None
    event: Bools
    columns: pd.DataFrame
    terms: Terms
    untouched: pd.DataFrame
    untouched_terms: Terms
    measured: Bools
    quasi_identifiers: tuple[str, ...]
    sensitive: Mapping[str, tuple[str, ...]] | None = None
    competing: Bools | None = None
    subcohort: Bools | None = None
    linkage: Linkage | None = None
    outcome_columns: tuple[str, ...] = ()
    untimed: int = 0

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def sorted_time(self) -> Floats:
        return np.sort(self.time)

    def distinct(self, people: Ints) -> Ints:
        present = np.zeros(len(self), bool)
        present[people] = True
        return np.flatnonzero(present)

    def groups(self, columns: Sequence[str]) -> Ints | None:
        return group_codes(self.columns, columns) if columns else None

    def entry_of(self, people: Ints) -> Floats | None:
        return None if self.entry is None else self.entry[people]


def group_codes(frame: pd.DataFrame, columns: Sequence[str]) -> Ints:
    """A number from 0 for each combination of values, in sorted order. A missing value counts as a value."""
    codes = np.zeros(len(frame), np.int64)
    for place, name in enumerate(columns):
        own, values = pd.factorize(frame[name], sort=True, use_na_sentinel=False)
        codes = (pd.factorize(codes * len(values) + own, sort=True)[0] if place else own).astype(np.int64)
    return codes


def is_category(column: "pd.Series[Any]") -> bool:
    """A number that takes only two values is a category, whether or not it was declared as one."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return True
    return column.iloc[:1000].nunique() <= 2 and column.nunique() <= 2


def outlying(values: Floats) -> Bools:
    """The people who give a number nearly all its variation: those beyond 1% of its furthest from the median."""
    distance = np.abs(values - np.nanmedian(values))
    return np.asarray(distance > 0.01 * np.nanmax(distance))


def describe_group(frame: pd.DataFrame, columns: Sequence[str], row: int) -> str:
    return ", ".join(f"{name} = {value_text(frame[name].iloc[row])}" for name in columns) or "everyone"


def value_text(value: Any) -> str:
    if pd.isna(value):
        return "missing"
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def term_columns(terms: Terms, names: Sequence[str], people: Ints | None = None) -> Floats:
    """The named terms' values, without a copy when that is all of them."""
    matrix = terms.matrix if people is None else terms.matrix.T.take(people, axis=1).T
    return matrix if tuple(names) == terms.names else matrix[:, [terms.names.index(name) for name in names]]
