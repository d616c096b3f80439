"""The site's individual-level data, as the audit and the builders see it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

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
class Intervals:
    """Several rows a person. `rows` is in order of `person` and then of time, and each row has its own values."""

    person: Ints
    rows: "Cohort"

    @cached_property
    def first(self) -> Ints:
        return np.flatnonzero(np.diff(self.person, prepend=-1))

    @cached_property
    def last(self) -> Ints:
        return np.flatnonzero(np.diff(self.person, append=-1))

    @property
    def entry(self) -> Floats:
        return cast(Floats, self.rows.entry)

    def at(self, people: Ints, times: Floats) -> Ints:
        """Each person's latest row to start before their time, or else their first."""
        starts, keys = self._keys
        found = np.searchsorted(keys, people * (len(starts) + 1) + np.searchsorted(starts, times)) - 1
        return np.asarray(np.maximum(found, self.first[people]))

    @cached_property
    def _keys(self) -> tuple[Floats, Ints]:
        starts, rank = np.unique(self.entry, return_inverse=True)
        return starts, self.person * (len(starts) + 1) + rank


@dataclass(frozen=True)
class Spells:
    """Unbroken stretches at risk, which do not depend on where covariates change. `person` is None for one each."""

    person: Ints | None
    time: Floats
    entry: Floats | None
    event: Bools

    def of(self, codes: Ints) -> Ints:
        """People's codes, for each of their spells."""
        return codes if self.person is None else codes[self.person]


@dataclass(frozen=True)
class Cohort:
    """`columns` and `terms` are coarsened as the design asks; `untouched` and `untouched_terms` are not.

    `measured` marks people with every covariate: all of them, unless the exposure was measured on a sample.
    `sensitive` maps a column to its sensitive values (none listed means all), and is None when not declared.
    `outcome_columns` are the site's names for time, entry and event. `untimed` counts rows left out for a blank time.

    It always has one row a person, so that what counts rows counts people. With `intervals`, these hold each person's
    first entry and last values, and `rows` has the values at every time.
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
    intervals: Intervals | None = None

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def sorted_time(self) -> Floats:
        return np.sort(self.time)

    @property
    def rows(self) -> "Cohort":
        """What a model is fitted to."""
        return self if self.intervals is None else self.intervals.rows

    def rows_at(self, people: Ints, times: Floats) -> Ints:
        """Which of `rows` holds each person's values at their time."""
        return people if self.intervals is None else self.intervals.at(people, times)

    def last_rows(self, people: Ints) -> Ints:
        return people if self.intervals is None else self.intervals.last[people]

    def owners(self, rows: Ints) -> Ints:
        return rows if self.intervals is None else self.intervals.person[rows]

    def headcount(self, rows: Ints, codes: Ints, kinds: int = 0) -> Ints:
        """How many different people these different `rows` have with each code."""
        if self.intervals is not None:
            codes = np.unique(codes * len(self) + self.owners(rows)) // len(self)
        return np.bincount(codes, minlength=kinds)

    def at_risk(self, people: Ints, times: Floats) -> Bools:
        own, rows = self.rows_at(people, times), self.rows
        return (rows.time[own] >= times) & (True if rows.entry is None else rows.entry[own] < times)

    @cached_property
    def spells(self) -> Spells:
        if (own := self.intervals) is not None:
            joined = (own.person[1:] == own.person[:-1]) & (own.entry[1:] == own.rows.time[:-1])
            starts, ends = np.append(True, ~joined), np.append(~joined, True)
            if starts.sum() > len(self):
                return Spells(own.person[starts], own.rows.time[ends], own.entry[starts], own.rows.event[ends])
        return Spells(None, self.time, self.entry, self.event)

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
