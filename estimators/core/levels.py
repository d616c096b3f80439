"""The levels of a categorical column, as text and in a fixed order."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from estimators.core.arrays import Ints
from estimators.core.errors import InputError

LEVELS_SHOWN = 12
MAX_CURVES = 200


def level_text(value: object) -> str:
    """A value as a level's name. A whole number has no decimals, however it was stored."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value)


def code_levels(column: "pd.Series[Any]", forced: Sequence[str] | None = None) -> tuple[Ints, tuple[str, ...]]:
    """Each row's code (-1 where missing) and the levels: a Categorical's own order, else numeric, else alphabetical."""
    ordered = isinstance(column.dtype, pd.CategoricalDtype)
    codes, values = pd.factorize(column, sort=ordered)
    texts = [level_text(value) for value in values]
    levels = list(dict.fromkeys(texts))
    if forced is not None:
        levels = list(forced)
    elif not ordered:
        levels.sort()
        if all(_number(level) is not None for level in levels):
            levels.sort(key=float)
    place = {level: index for index, level in enumerate(levels)}
    name = str(column.name)
    recoded = [place[text] if text in place else find_level(text, levels, name, any_case=False) for text in texts]
    return np.array([*recoded, -1], dtype=np.int64)[codes], tuple(levels)


def find_level(wanted: object, levels: Sequence[str], column: str, any_case: bool = True) -> int:
    """The place of a level that a user names; `2.0` finds `2`, and `true` finds `TRUE`, if only one level fits."""
    text = level_text(wanted)
    if text in levels:
        return levels.index(text)
    number = _number(text)
    same = [index for index, level in enumerate(levels) if number is not None and _number(level) == number]
    if any_case and not same:
        same = [index for index, level in enumerate(levels) if level.casefold() == text.casefold()]
    if len(same) == 1:
        return same[0]
    shown = ", ".join(levels[:LEVELS_SHOWN]) + (", ..." if len(levels) > LEVELS_SHOWN else "")
    raise InputError(f"'{column}' has no level '{text}'. Its levels are {shown}.")


def cross_levels(frame: pd.DataFrame, columns: Sequence[str]) -> tuple[Ints, tuple[str, ...]]:
    """Codes and labels for the combinations of levels that occur (-1 where any is missing); `all` with no column."""
    codes, labels = np.zeros(len(frame), dtype=np.int64), ["all"]
    for index, name in enumerate(columns):
        own, levels = code_levels(frame[name])
        if index == 0:
            codes, labels = own, list(levels)
            continue
        known = (codes >= 0) & (own >= 0)
        inverse, pairs = pd.factorize((codes * len(levels) + own)[known], sort=True)
        labels = [f"{labels[pair // len(levels)]}, {levels[pair % len(levels)]}" for pair in pairs]
        codes = np.full(len(frame), -1)
        codes[known] = inverse
    return codes, tuple(labels)


def group_levels(frame: pd.DataFrame, columns: Sequence[str]) -> tuple[Ints, tuple[str, ...]]:
    """As `cross_levels`, for groups that each get a curve."""
    codes, labels = cross_levels(frame, columns)
    if len(labels) > MAX_CURVES:
        raise InputError(
            f"'{', '.join(columns)}' makes {len(labels):,} groups, and the most is {MAX_CURVES}. Merge its values."
        )
    return codes, labels


def _number(text: str) -> float | None:
    try:
        number = float(text)
    except ValueError:
        return None
    return number if math.isfinite(number) else None
