"""A dataset's rows, decrypted in memory alone, and knowing its people again in a file that was not registered."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from audit.policy.declared import DAYS
from estimators.core.arrays import Bools, Floats, Ints, Tokens
from estimators.core.errors import InputError
from release.reading.options import ReadOptions
from release.reading.table import Table, read_table
from release.site.footprints.agreement import UNRELATED, compare
from release.site.footprints.pairing import Pairing, pair_off
from release.site.footprints.recognition import Records
from release.site.footprints.roster import Roster, describe
from release.site.footprints.subjects import People
from release.site.governance import vault
from release.site.governance.datasets import Dataset
from release.site.home import Home

OUTCOME = ("time", "start", "time_unit", "event")
COMPARED_COLUMNS = 40
SERIAL_DIGITS = 6  # Unrelated cohorts that are numbered from 1 share identifiers this short.


def people_in(table: Table, identifier: str, intervals: bool) -> tuple["pd.Series[Any]", Ints]:
    """Each person's identifier, and their last row."""
    last = ~table.text(identifier).duplicated(keep="last").to_numpy() if intervals else np.ones(len(table), bool)
    return table.identifiers(identifier, last)[last], np.flatnonzero(last)


@dataclass(frozen=True)
class Match:
    """`found` are the sought people, by the other cohort's tokens. Unless it is `sure`, only identifiers agree."""

    found: Tokens
    sure: bool = True
    by_identifier: bool = True


@dataclass(frozen=True)
class Holding:
    home: Home
    dataset: Dataset
    _described: dict[tuple[Any, ...], Records] = field(default_factory=dict, repr=False)

    @cached_property
    def table(self) -> Table:
        version = self.dataset.current
        data = vault.get(self.home, version.sealed)
        return read_table(data, None, ReadOptions(**version.reading), name=version.file)

    @cached_property
    def tokens(self) -> Tokens:
        return self._people[0]

    @cached_property
    def _people(self) -> tuple[Tokens, Ints]:
        """Sorted by token, with a row for each."""
        ids, rows = people_in(self.table, self.dataset.current.id, self.dataset.current.intervals)
        order = np.argsort(tokens := self.home.key.derive("people").tokens(ids))
        return tokens[order], rows[order]

    def meant_by(self, typed: "pd.Series[Any]") -> Tokens:
        """An identifier that is nobody's means those who differ from it only in capitals or leading zeros."""
        key = self.home.key.derive("people")
        is_known = np.isin(tokens := key.tokens(typed), self.tokens)
        if is_known.all():
            return np.unique(tokens)
        own, loose = self.table.text(self.dataset.current.id).dropna(), _loosely(typed)
        near = own[_loosely(own).isin(loose[~is_known])]
        return np.union1d(tokens[is_known | ~loose.isin(_loosely(near)).to_numpy()], key.tokens(near))

    def objectors(self, after: int = 0) -> Tokens:
        """Those who were excluded after this entry of the ledger."""
        return self._listed(one.sealed for one in self.dataset.exclusions if one.sequence > after)

    def left_out(self) -> Tokens:
        """Those who objected, and those who go with them as cover."""
        return self._listed(sealed for one in self.dataset.exclusions for sealed in one.files)

    def _listed(self, references: Iterable[str]) -> Tokens:
        lists = [vault.get(self.home, sealed) for sealed in references]
        return np.unique(np.frombuffer(b"".join(lists), "<u8")).astype(np.uint64)

    def match(self, other: Roster, sought: Tokens, asked: Mapping[str, Any]) -> Match | None:
        """None if the other cohort is of different people, whose identifiers may well be the same numbers.

        `asked` is the `cohort` of its request, which says which columns are its outcome.
        """
        own = (records := self._records(asked)).roster
        _, theirs, mine = np.intersect1d(other.tokens, own.tokens, assume_unique=True, return_indices=True)
        if (pairing := pair_off(other, records)) is not None:
            if np.mean(other.tokens[pairing.first] == own.tokens[pairing.second]) > 0.5:
                return Match(sought)
            return Match(other.tokens[pairing.first[np.isin(own.tokens[pairing.second], sought)]], by_identifier=False)
        one, two = Pairing(theirs, mine).witnesses(other, own)
        votes = [compare(trait, two.columns[name]) for name, trait in one.columns.items() if name in two.columns]
        votes += [compare(one.time, two.time)] if self._is_serial else []
        return None if UNRELATED in votes and max(votes) <= 0 else Match(sought, sure=False)

    @cached_property
    def _is_serial(self) -> bool:
        return bool(self.table.text(self.dataset.current.id).str.fullmatch(rf"\d{{1,{SERIAL_DIGITS}}}").all())

    def _records(self, asked: Mapping[str, Any]) -> Records:
        """With the outcome that was asked for if the dataset has its columns, else with the one that was guessed."""
        version = self.dataset.current
        named = {asked.get("time"), asked.get("event")} <= {one.name for one in version.columns}
        outcome = tuple((asked if named else version.suggested).get(key) for key in OUTCOME)
        if outcome not in self._described:
            (tokens, rows), (time, event) = self._people, self._outcome(*outcome)
            people = People(tokens, time[rows], event[rows], self._columns)
            self._described[outcome] = Records(describe(self.home.key, people))
        return self._described[outcome]

    def _outcome(self, time: Any, start: Any, unit: Any, event: Any) -> tuple[Floats, Bools]:
        days, died = np.full(len(self.table), np.nan), np.zeros(len(self.table), bool)
        with suppress(InputError):  # The columns can do without it.
            if time and event:
                days = self.table.follow_up(time, start=start, unit=unit or "days")[0] * DAYS[unit or "days"]
                died = self.table.events(event) == 1
        return days, died

    @cached_property
    def _columns(self) -> dict[str, Any]:
        version, rows, columns = self.dataset.current, self._people[1], {}
        names = [one.name for one in version.columns if one.name != version.id and one.kind != "empty"]
        for name in sorted(names, key=lambda name: name not in version.quasi_identifiers)[:COMPARED_COLUMNS]:
            with suppress(InputError):
                columns[name] = self.table.covariate(name).iloc[rows]
        return columns


def _loosely(ids: "pd.Series[Any]") -> "pd.Series[Any]":
    return ids.str.upper().str.lstrip("0")
