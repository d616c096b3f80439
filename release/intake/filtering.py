"""`cohort.where`: who is eligible. The filter is printed in what leaves, so it may name nobody."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from audit.tables.identifier_scan import scan_column
from estimators.core.arrays import Floats
from estimators.core.errors import InputError
from estimators.core.grammar.tree import Node
from estimators.core.grammar.values import truth
from release.intake.request import CohortFile
from release.intake.row_by_row import settled
from release.reading.dates import read_dates
from release.reading.header import folded
from release.reading.table import Table

ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
MOST_DISTINCT_SHARE = 0.5


def meets_filter(
    table: Table, declared: CohortFile, tree: Node | None, coded: Mapping[str, "pd.Series[Any]"], by_row: bool = False
) -> Floats:
    """For each row 1, 0, or NaN where a missing value leaves it open. `coded` has the columns already read."""
    if tree is None:
        return np.ones(len(table))
    try:
        frame = pd.DataFrame({name: _read(table, declared, tree, name, coded) for name in tree.columns})
        meets = truth(settled(tree, frame, table.notes) if by_row else tree, frame)
    except InputError as error:
        raise InputError(f"cohort.where: {error}") from error
    if not by_row and not (meets == 1).any():
        raise InputError(f"cohort.where: no row of {table.name} meets {declared.where}. Widen it.")
    return meets


def _read(
    table: Table, declared: CohortFile, tree: Node, name: str, coded: Mapping[str, "pd.Series[Any]"]
) -> "pd.Series[Any]":
    if folded(name) == folded(declared.id):
        raise _names_people(name, "is the identifier")
    uses = [node for node in tree.walk() if any(part.kind == "column" and part.value == name for part in node.parts)]
    texts = [part.value for node in uses for part in node.parts if part.kind == "text"]
    exact = any(node.kind in ("==", "!=", "in") for node in uses)
    dated = any(map(ISO_DATE.fullmatch, texts))
    if exact and (dated or folded(name) in {folded(one) for one in (declared.time, declared.entry) if one}):
        raise InputError(f"An exact {name} is somebody's own, and the filter leaves with the extract. Use < or >.")
    if dated:
        return pd.Series(pd.to_datetime(read_dates([table.column(name)], [None])[0].days, unit="D"))
    worded = any(text.upper() not in ("TRUE", "FALSE") for text in texts)
    values = coded[name] if name in coded else table.covariate(name, True) if name in declared.categorical else None
    if values is None:
        values = table.categories(name) if worded else table.covariate(name)
    if any(node.kind != "missing" for node in uses):
        if reason := scan_column(name, values):
            raise _names_people(name, reason.rstrip("."))
        if exact and values.nunique() > MOST_DISTINCT_SHARE * _people(table, declared):
            raise _names_people(name, "has a different value for most people")
    return values


def _people(table: Table, declared: CohortFile) -> int:
    return table.text(declared.id).nunique() if declared.intervals else len(table)


def _names_people(name: str, reason: str) -> InputError:
    return InputError(
        f"{name} {reason}, and the filter leaves with the extract. "
        "Filter on another column, or take these people out of the file."
    )
