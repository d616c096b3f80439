"""An extract traced back to the people in it. The rules read only this, so they need not know the design."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from audit.findings import CannotJudge, counted
from audit.risk.copies import Copies
from audit.tables.cohort import Cohort
from audit.tables.sheet import Sheet, positions
from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.results import Fit


@dataclass(frozen=True)
class PoolRows:
    """Entry j says that `person[j]` is added up in the extract's row `row[j]`."""

    row: Ints
    person: Ints
    is_case_row: Bools

    def case_pools(self) -> list[tuple[Ints, Ints]]:
        """For each pool size: the case rows of that size, and their members as rows x size."""
        chosen = np.flatnonzero(self.is_case_row[self.row])
        chosen = chosen[np.argsort(self.row[chosen], kind="stable")]
        row, person = self.row[chosen], self.person[chosen]
        size = np.bincount(row)[row]
        return [(row[size == k][::k], person[size == k].reshape(-1, k)) for k in np.unique(size)]


@dataclass(frozen=True)
class Labels:
    """A column that names pools, sets or people, with a person to whom each entry belongs."""

    text: "pd.Series[Any]"
    person: Ints


@dataclass(frozen=True)
class Shifts:
    """Released times beside the true ones, in these rows of the sheet. `ends` marks those that are not events."""

    rows: Ints
    released: Floats
    true: Floats
    ends: Bools

    @classmethod
    def of(cls, rows: Ints, released: Floats, true: Floats, ends: Bools | None = None) -> "Shifts":
        shown = ~np.isnan(released)
        return cls(rows[shown], released[shown], true[shown], ~shown[shown] if ends is None else ends[shown])

    @property
    def late(self) -> Floats:
        return self.released - self.true


@dataclass(frozen=True)
class Trace:
    """A field is None where the design has no such thing.

    `people` are the distinct people used, and `cases` those among them who appear as cases. `shifts` holds each
    column of times. `followed` counts the people who truly outlast each released time. `given_away` holds the
    counts that weights and strata imply. `records` lists the people whose own values leave, in order of appearance.
    `copies` measures how near synthetic rows come to real people. `fit_sample` fits the design's estimator to the same
    people's untouched data. Where covariates change in time, `held` says which of the cohort's rows each entry of
    `pools.person` or of `records` shows, and someone may have several records.
    """

    faults: tuple[str, ...]
    people: Ints
    cases: Ints
    followed: Ints
    shifts: Mapping[str, Shifts] | None = None
    risk_sets: Floats | None = None
    pools: PoolRows | None = None
    records: Ints | None = None
    copies: Copies | None = None
    labels: Mapping[str, Labels] = field(default_factory=dict)
    given_away: Mapping[str, int] = field(default_factory=dict)
    fit_sample: Callable[[], Fit] | None = None
    held: Ints | None = None

    def rows_or(self, people: Ints) -> Ints:
        return people if self.held is None else self.held


class Faults:
    """Collects the ways in which an extract is not what it claims."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, wrong: Bools, sheet: Sheet, what: str, rows: Ints | None = None) -> None:
        """`wrong` marks rows of the sheet, or entries whose rows are `rows`."""
        if wrong.any():
            first = int(np.argmax(wrong))
            others = f", and {counted(int(wrong.sum()) - 1, 'other')}" if wrong.sum() > 1 else ""
            self.found.append(f"{what} ({sheet.where(first if rows is None else int(rows[first]))}{others}).")


def find_people(members: Sheet, cohort: Cohort) -> Ints:
    person = positions(members.text("id"), cohort.ids)
    unusable = (person < 0) | ~cohort.measured[person]
    if unusable.any():
        where = members.where(int(np.argmax(unusable)))
        raise CannotJudge(f"{where}: this id is not among the cohort's people with complete data.")
    return person


def repeated(*keys: Ints) -> Bools:
    """Marks each entry whose keys were seen before."""
    return np.asarray(pd.DataFrame(dict(enumerate(keys))).duplicated(), bool)


def differs(released: Floats, true: Floats, slack: float = 0.0) -> Bools:
    """Beyond what writing a number to six significant digits of its column's size explains."""
    scale = float(np.abs(true).mean()) if len(true) else 0.0
    return ~(np.abs(released - true) <= slack + 5e-6 * (np.abs(true) + scale))
