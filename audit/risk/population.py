"""What un-pooling needs of the cohort, worked out once however many designs are judged."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from audit.policy.model import CROWD
from audit.risk.lattice import Column, linear_hash, on_lattice
from audit.risk.sum_tables import SumTable, TooMuchWorkError, tabulate
from estimators.core.arrays import Bools, Floats, Ints, Tokens

Parts = tuple[int, ...]


@dataclass(frozen=True)
class Rows:
    """Case rows: their members (rows x pool size), and the whole sums that fit them (columns x rows)."""

    members: Ints
    low: Ints
    high: Ints

    def __len__(self) -> int:
        return len(self.members)

    def take(self, rows: Ints) -> "Rows":
        return Rows(self.members[rows], self.low[:, rows], self.high[:, rows])


class Population:
    """The people whom a recipient can name, by their values in some columns."""

    def __init__(self, columns: list[Column], size: int, crowd: int) -> None:
        self.columns, self.size, self.crowd = columns, size, crowd
        self.wholes = [column.whole for column in columns]
        self._tables: dict[Parts, SumTable] = {}
        self._views: dict[tuple[int, ...], Population] = {}

    @classmethod
    def of(cls, values: Floats, crowd: int = CROWD) -> "Population":
        """From a table of people x columns, in which every value is finite."""
        return cls.of_columns(list(values.T), len(values), crowd)

    @classmethod
    def of_columns(cls, columns: list[Floats], people: int, crowd: int) -> "Population":
        if not all(np.isfinite(column).all() for column in columns):
            raise ValueError("Un-pooling needs a finite value for every person; code missing values first.")
        return cls([on_lattice(column).packed() for column in columns], people, crowd)

    def seen_through(self, columns: tuple[int, ...]) -> "Population":
        if columns not in self._views:
            self._views[columns] = Population([self.columns[at] for at in columns], self.size, self.crowd)
        return self._views[columns]

    def rows(self, members: Ints, sums: Floats, steps: Floats) -> Rows:
        windows = [column.window(members, sums[:, at], steps[at]) for at, column in enumerate(self.columns)]
        return Rows(members, np.array([low for low, _ in windows]), np.array([high for _, high in windows]))

    def values_of(self, people: Ints) -> Ints:
        return np.array([whole[people] for whole in self.wholes], np.int64)

    def kinds(self, people: Ints) -> Tokens:
        """A label that people share when all their values are the same."""
        return linear_hash(self.values_of(people.ravel()), people.size).reshape(people.shape)

    def alike(self, people: Ints) -> Ints:
        """How many in the cohort have just the values of each of these people, themselves included."""
        return occurrences(self._sorted_kinds, self.kinds(people))

    def handful(self, people: Ints) -> Ints:
        """How many stand or fall with each of these people: their equals if those are no crowd, else themselves."""
        alike = self.alike(people)
        return np.where(alike < self.crowd, alike, 1)

    def exposed(self, members: Ints) -> Bools:
        """People with the same values are in equally many groups, and a group has room for only so many of them."""
        return self.alike(members) < max(2 * members.shape[1], self.crowd)

    @cached_property
    def distinct(self) -> int:
        return 1 + int(np.count_nonzero(np.diff(self._sorted_kinds)))

    @cached_property
    def _sorted_kinds(self) -> Tokens:
        return np.sort(linear_hash(self.wholes, self.size))

    def table(self, parts: Parts, largest: float) -> SumTable:
        """The sums a x + b y + ... for parts (a, b, ...), over all people x, y, ..., who need not differ."""
        if len(parts) > 1:
            left, right = self.table(parts[:-1], largest), self.table(parts[-1:], largest)
            # Also when the table is at hand, so that an answer never depends on what was asked before.
            if left.effort(right) > largest:
                raise TooMuchWorkError
        if parts not in self._tables:
            if not parts:
                table = SumTable(np.zeros((len(self.columns), 1), np.int64), np.ones(1))
            elif parts == (1,):
                table = tabulate(self.wholes, np.ones(self.size))
            elif len(parts) == 1:
                singles = self.table((1,), largest)
                table = SumTable(parts[0] * singles.points, singles.ways)
            else:
                table = left.plus(right)
            self._tables[parts] = table
        return self._tables[parts]


def occurrences(ordered: Tokens, wanted: Tokens) -> Ints:
    """How often each wanted label occurs in a sorted array."""
    distinct, index = np.unique(wanted, return_inverse=True)
    counts = np.searchsorted(ordered, distinct, "right") - np.searchsorted(ordered, distinct)
    return counts[index].reshape(wanted.shape)
