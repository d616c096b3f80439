"""People described by keyed hashes alone: enough to know them again, without an identifier or a value."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimators.core.arrays import Bools, Floats, Ints, Tokens
from release.site.footprints.subjects import People
from release.site.keyed import Key

Codes = NDArray[np.uint16]
MISSING = 0
AT_ONCE = 1 << 16


@dataclass(frozen=True)
class Trait:
    """A column: a keyed code of each person's value, and numbers that sort as the values do.

    `order` may stop short, since a few thousand people are enough to know a column again in another unit.
    """

    codes: Codes
    order: NDArray[Any]

    def take(self, people: Ints) -> "Trait":
        order, known = np.full(len(people), np.nan), people < len(self.order)
        order[known] = self.order[people[known]]
        return Trait(self.codes[people], order)

    @cached_property
    def ranks(self) -> Floats:
        """The values' places in their order, with ties sharing the middle one, and NaN where it is unknown."""
        _, index, counts = np.unique(self.order, return_inverse=True, return_counts=True)
        return np.where(np.isnan(self.order), np.nan, (np.cumsum(counts) - counts / 2)[index])

    @cached_property
    def kinds(self) -> int:
        return len(np.unique(self.codes[self.codes != MISSING]))


@dataclass(frozen=True, eq=False)
class Roster:
    tokens: Tokens
    event: Bools
    time: Trait
    columns: Mapping[str, Trait]

    def __len__(self) -> int:
        return len(self.tokens)

    def take(self, people: Ints) -> "Roster":
        columns = {name: trait.take(people) for name, trait in self.columns.items()}
        return Roster(self.tokens[people], self.event[people], self.time.take(people), columns)


def describe(key: Key, people: People, which: Ints | slice = slice(None)) -> Roster:
    key = key.derive("history", "values")
    columns = {name: _trait(key, column.iloc[which]) for name, column in people.columns.items()}
    for name, course in people.courses.items():  # So that correcting any interval changes the person's code.
        last = columns[name]
        mixed = np.maximum(key.mix(course[which], last.codes.astype(float)).astype(np.uint16), 1)
        columns[name] = Trait(np.where(course[which] == 0, last.codes, mixed), last.order)
    time = people.time[which]
    return Roster(people.tokens[which], people.event[which], Trait(_codes(key, time), time), columns)


def _trait(key: Key, column: "pd.Series[Any]") -> Trait:
    if pd.api.types.is_numeric_dtype(column.dtype):
        numbers = column.to_numpy(float, na_value=np.nan)
        return Trait(_codes(key, numbers), numbers)
    categories = column.astype("category").cat
    levels = pd.Series(np.asarray(categories.categories, object)).astype("str")
    # A category called "2" is the number 2, since one request may list as categorical what another did not.
    numbers = pd.to_numeric(levels, errors="coerce").to_numpy(float, copy=True)
    codes, text = _codes(key, numbers), np.isnan(numbers)
    if text.any():
        codes[text] = np.maximum(key.tokens(levels[text]).astype(np.uint16), 1)
        numbers = np.argsort(np.argsort(levels.to_numpy(object))).astype(float)
    level = categories.codes.to_numpy()  # A gap is -1, and so takes what is appended.
    return Trait(np.append(codes, np.uint16(MISSING))[level], np.append(numbers, np.nan).astype(np.float32)[level])


def _codes(key: Key, numbers: Floats) -> Codes:
    """Sixteen keyed bits of each number. They need only tell values apart: the footprint's seal keeps them secret."""
    salt, first, second = np.frombuffer(key.derive("numbers").secret, "<u8")[:3] | np.uint64(1)
    codes = np.empty(len(numbers), np.uint16)
    for start in range(0, len(numbers), AT_ONCE):
        part = numbers[start : start + AT_ONCE]
        # In single precision, so that neither a file format nor a round trip through another unit changes a code.
        with np.errstate(over="ignore"):
            mixed = (part.astype(np.float32) + np.float32(0)).view(np.uint32) * first + salt
        mixed ^= mixed >> np.uint64(32)
        mixed *= second
        codes[start : start + AT_ONCE] = np.maximum((mixed >> np.uint64(48)).astype(np.uint16), 1) * ~np.isnan(part)
    return codes
