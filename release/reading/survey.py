"""What each column of a table appears to be."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from audit.tables.identifier_scan import scan_column
from estimators.core.errors import InputError
from estimators.core.levels import LEVELS_SHOWN, code_levels
from release.reading.cells import as_floats
from release.reading.column import Column
from release.reading.dates import spells_dates
from release.reading.numbers import plain_numbers, present
from release.reading.numeric_dates import look_like_dates
from release.reading.table import Table

Kind = Literal["numbers", "whole numbers", "yes or no", "categories", "dates", "text", "empty"]


@dataclass(frozen=True)
class Profile:
    """`identifier` is why the column looks like one, and `problem` is what would stop it being a covariate."""

    name: str
    kind: Kind
    distinct: int
    missing: int
    identifier: str | None
    problem: str | None = None
    counts: dict[str, int] = field(default_factory=dict)  # each value's rows, if there are few values


def survey(table: Table) -> list[Profile]:
    return [_profile(table, name) for name in table.columns]


def _profile(table: Table, name: str) -> Profile:
    column, problem = table.column(name), None
    try:
        column.check_usable()
        values = table.covariate(name)
    except InputError as error:
        values, problem = pd.Series(present(column).to_pandas()), str(error)
    known = values.dropna()
    # The text is scanned as it was written, since a leading zero tells a code from a quantity.
    identifier = scan_column(name, present(column).to_pandas() if column.is_text else known)
    kind: Kind
    if known.empty:
        kind = "empty"
    elif _holds_dates(column, problem):
        kind, problem = "dates", None
    elif problem:
        kind = "text"
    elif known.nunique() <= 2 and _is_flag(table, name):
        kind = "yes or no"
    elif isinstance(values.dtype, pd.CategoricalDtype):
        kind = "categories"
    else:
        kind = "numbers" if np.any(known % 1) else "whole numbers"
    distinct, counts = known.nunique(), {}
    if distinct <= LEVELS_SHOWN and not identifier and not problem:
        codes, levels = code_levels(known)
        counts = dict(zip(levels, np.bincount(codes).tolist(), strict=True))
    return Profile(name, kind, distinct, len(values) - len(known), identifier, None if identifier else problem, counts)


def _holds_dates(column: Column, problem: str | None) -> bool:
    if problem and (numbers := plain_numbers(column)) is not None:
        return look_like_dates(as_floats(numbers))
    return column.is_text and spells_dates(present(column))


def _is_flag(table: Table, name: str) -> bool:
    try:
        table.flags(name)
    except InputError:
        return False
    return True
