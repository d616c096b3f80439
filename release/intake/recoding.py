"""`cohort.recode`: new names for a category's levels, as if the file had been edited."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from estimators.core.errors import InputError
from estimators.core.levels import LEVELS_SHOWN, code_levels, find_level


def recoded(
    column: "pd.Series[Any]", name: str, changes: Mapping[str, str | None], notes: list[str]
) -> "pd.Series[Any]":
    """None makes a level missing. The new levels are sorted afresh, so sites with different codes agree on them."""
    old = list(column.cat.categories)
    new: list[str | None] = list(old)
    absent = dict.fromkeys(changes)
    for level in sorted(changes, key=old.__contains__):  # An exact spelling comes last, and so wins.
        with suppress(InputError):
            new[find_level(level, old, name)] = changes[level]
            del absent[level]
    if len(absent) == len(changes):
        shown = ", ".join(old[:LEVELS_SHOWN])
        raise InputError(f"cohort.recode: {name} has none of those levels. Write OLD: NEW, with OLD among {shown}.")
    notes += [f"cohort.recode: nobody has {name} = {level}." for level in absent]
    codes, levels = code_levels(pd.Series(new, dtype=object))
    return pd.Series(pd.Categorical.from_codes(np.append(codes, -1)[column.cat.codes], pd.Index(levels)), name=name)
