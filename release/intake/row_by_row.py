"""Recoding and filtering for a private table: a row's fate rests on that row alone, and no row can raise an error.

An error such as "nobody has that level" would answer a question about the cohort exactly, and for nothing.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from estimators.core.errors import InputError
from estimators.core.grammar.tree import Node
from estimators.core.grammar.values import ARITHMETIC
from estimators.core.levels import code_levels, find_level


def place_among(value: str, levels: Sequence[str]) -> int:
    """One past the end for a value that is none of them."""
    try:
        return find_level(value, levels, "")
    except InputError:
        return len(levels)


def recoded_by_row(
    column: "pd.Series[Any]", name: str, changes: Mapping[str, str | None], notes: list[str]
) -> "pd.Series[Any]":
    old, named = list(column.cat.categories), list(changes)
    places = [place_among(level, named) for level in old]
    notes += [f"cohort.recode: nobody has {name} = {level}." for at, level in enumerate(named) if at not in places]
    new = [[*changes.values(), level][place] for level, place in zip(old, places, strict=True)]
    codes, levels = code_levels(pd.Series(new, dtype=object))
    return pd.Series(pd.Categorical.from_codes(np.append(codes, -1)[column.cat.codes], pd.Index(levels)), name=name)


def settled(node: Node, frame: pd.DataFrame, notes: list[str]) -> Node:
    """The filter with each test of a category worked out, as a new column of `frame`."""
    if node.kind in ARITHMETIC and not (node.kind == "minus" and node.parts[0].kind == "number"):
        raise InputError(
            f"'{node.written}' is arithmetic, which can fail on somebody's values and so give them away. "
            "For a private table, compare each column as it is."
        )
    columns = [part.value for part in node.parts if part.kind == "column"]
    wanted = [part.value for part in node.parts if part.kind in ("text", "number")]
    is_test = node.kind in ("==", "!=", "in") and len(columns) == 1 and len(wanted) == len(node.parts) - 1
    if not is_test or not isinstance(frame[columns[0]].dtype, pd.CategoricalDtype):
        return replace(node, parts=tuple(settled(part, frame, notes) for part in node.parts))
    column, name = frame[columns[0]].cat, f"\0{len(frame.columns)}"
    found = np.array([[place_among(level, [one]) == 0 for one in wanted] for level in column.categories], bool)
    found = found.reshape(-1, len(wanted))
    notes += [f"cohort.where: nobody has {columns[0]} = {wanted[at]}." for at in np.flatnonzero(~found.any(axis=0))]
    frame[name] = np.append(found.any(axis=1) != (node.kind == "!="), np.nan)[column.codes]
    return Node("column", value=name, written=node.written)
