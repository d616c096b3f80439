"""People described by keyed hashes alone: enough to know them again, without an identifier or a value."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimators.arrays import Bools, Floats, Ints, Tokens
from release.history.people import People
from release.keyed import Key

MISSING = 0


@dataclass(frozen=True)
class Trait:
    """A column: the keyed code of each distinct value, in the values' order, and each person's place among them."""

    levels: NDArray[np.uint32]
    rank: NDArray[np.unsignedinteger[Any]]

    @property
    def codes(self) -> NDArray[np.uint32]:
        return self.levels[self.rank]

    def take(self, people: Ints) -> "Trait":
        return Trait(self.levels, self.rank[people])


@dataclass(frozen=True)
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
    return Roster(people.tokens[which], people.event[which], _trait(key, pd.Series(people.time[which])), columns)


def _trait(key: Key, column: "pd.Series[Any]") -> Trait:
    rank, distinct = pd.factorize(column, sort=True)
    values = pd.Series(np.asarray(distinct))
    # A category called "2" is the number 2, since one request may list as categorical what another did not.
    numbers = pd.to_numeric(values, errors="coerce").to_numpy(float)
    hashes = key.mix(np.zeros(len(values), np.uint64), _shortened(numbers))
    if (text := np.isnan(numbers)).any():
        hashes[text] = key.tokens(values[text])
    levels = np.append(MISSING, hashes.astype(np.uint32) | 1).astype(np.uint32)
    return Trait(levels, (rank + 1).astype(np.min_scalar_type(len(levels))))


def _shortened(numbers: Floats) -> Floats:
    """In single precision, so that neither a file format nor a round trip through another unit changes a code."""
    with np.errstate(over="ignore"):
        return numbers.astype(np.float32).astype(float)
