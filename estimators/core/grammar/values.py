"""Each row's value of an expression. A condition is 1 or 0, and NaN where a missing value leaves it open."""

from datetime import date
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from estimators.core.arrays import Floats, Ints
from estimators.core.errors import InputError
from estimators.core.grammar.tree import BASES, Node
from estimators.core.levels import code_levels, find_level, level_text

ARITHMETIC: dict[str, Any] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power, "minus": np.negative,
    "log": np.log, "log2": np.log2, "log10": np.log10, "exp": np.exp, "sqrt": np.sqrt, "abs": np.abs, "I": np.positive,
}  # fmt: skip
COMPARE: dict[str, Any] = {
    "==": np.equal, "!=": np.not_equal, "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal,
}  # fmt: skip


def numbers(node: Node, frame: pd.DataFrame) -> Floats:
    kind = node.kind
    if kind == "number":
        return np.full(len(frame), float(node.value))
    if kind == "column":
        if not pd.api.types.is_numeric_dtype(frame[node.value]):
            raise InputError(f"'{node.value}' is categorical, but the formula needs numbers. Compare it with a level.")
        return np.asarray(frame[node.value].to_numpy(dtype=float, na_value=np.nan))
    if kind == "text":
        raise InputError(f"{node.written} is text. Compare it with a column of categories, using ==, != or in.")
    if kind in BASES:
        raise InputError(f"'{node.written}' makes several terms, so it must stand alone among the covariates.")
    if kind in ARITHMETIC:
        return _arithmetic(node, frame)
    if kind == "missing":
        return np.asarray(frame[list(node.columns)].isna().any(axis=1), float)
    if kind == "in":
        return np.asarray(np.maximum.reduce([_compared("==", node.parts[0], one, frame) for one in node.parts[1:]]))
    if kind in COMPARE:
        return _compared(kind, node.parts[0], node.parts[1], frame)
    parts = [truth(part, frame) for part in node.parts]
    if kind == "not":
        return 1 - parts[0]
    decisive = float(kind == "or")
    return np.where((parts[0] == decisive) | (parts[1] == decisive), decisive, np.maximum(*parts))


def truth(node: Node, frame: pd.DataFrame) -> Floats:
    values = numbers(node, frame)
    if not np.all((values == 0) | (values == 1) | np.isnan(values)):
        raise InputError(f"'{node.written}' is not true or false. Compare it with something, as in age >= 55.")
    return values


def intervals(node: Node, points: tuple[float, ...], frame: pd.DataFrame) -> tuple[Ints, tuple[str, ...]]:
    """Each row's interval (-1 where missing), and their names. A value on a point belongs to the interval above."""
    values, edges = _ordered(node, frame), [level_text(point) for point in points]
    names = (f"<{edges[0]}", *(f"{low} to <{high}" for low, high in pairwise(edges)), f">={edges[-1]}")
    return np.where(np.isnan(values), -1, np.searchsorted(points, values, "right")), names


def _arithmetic(node: Node, frame: pd.DataFrame) -> Floats:
    parts = [numbers(part, frame) for part in node.parts]
    gaps = np.logical_or.reduce([np.isnan(part) for part in parts])
    with np.errstate(all="ignore"):
        values = np.where(gaps, np.nan, ARITHMETIC[node.kind](*parts))
    if lost := np.count_nonzero(~np.isfinite(values) & ~gaps):
        why = "it is infinite or undefined"
        if node.kind.startswith(("log", "sqrt")) and not np.isinf(parts[0]).any():
            why = f"'{node.parts[0].written}' is {'zero or ' * (node.kind != 'sqrt')}negative"
        raise InputError(
            f"'{node.written}' cannot be computed: {why} in {lost:,} of the rows. "
            "Mend those values, or use the column as it is."
        )
    return values


def _compared(sign: str, left: Node, right: Node, frame: pd.DataFrame) -> Floats:
    for one, other in (left, right), (right, left):
        if sign in ("==", "!=") and _is_category(one, frame) and other.kind in ("number", "text"):
            codes, levels = code_levels(frame[one.value])
            wanted = find_level(other.value if other.kind == "text" else float(other.value), levels, one.value)
            return np.where(codes < 0, np.nan, COMPARE[sign](codes, wanted))
    first, second = _ordered(left, frame, right), _ordered(right, frame, left)
    return np.where(np.isnan(first) | np.isnan(second), np.nan, COMPARE[sign](first, second))


def _ordered(node: Node, frame: pd.DataFrame, against: Node | None = None) -> Floats:
    """Numbers, or whatever else has an order: dates, truth, and categories whose levels are all numbers."""
    if _is_date(node, frame):
        return np.asarray((frame[node.value] - pd.Timestamp(0)) // pd.Timedelta(days=1), float)
    if node.kind == "text" and against is not None:
        if _is_date(against, frame):
            try:
                return np.full(len(frame), float((date.fromisoformat(node.value) - date(1970, 1, 1)).days))
            except ValueError:
                raise InputError(f"{node.written} is not a date. Write it as '2020-12-31'.") from None
        if node.value.upper() in ("TRUE", "FALSE"):
            return np.full(len(frame), float(node.value.upper() == "TRUE"))
    if _is_category(node, frame):
        codes, levels = code_levels(frame[node.value])
        try:
            return np.array([*map(float, levels), np.nan])[codes]
        except ValueError:
            raise InputError(f"'{node.value}' has levels with no order. Compare it with ==, != or in.") from None
    return numbers(node, frame)


def _is_date(node: Node, frame: pd.DataFrame) -> bool:
    return node.kind == "column" and pd.api.types.is_datetime64_dtype(frame[node.value])


def _is_category(node: Node, frame: pd.DataFrame) -> bool:
    return node.kind == "column" and not (_is_date(node, frame) or pd.api.types.is_numeric_dtype(frame[node.value]))
