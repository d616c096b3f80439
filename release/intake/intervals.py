"""`cohort.intervals`: from several rows a person to people, each with the values that held at every time."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from audit.findings import counted
from audit.tables.cohort import Cohort, Intervals, group_codes
from estimators.core.arrays import Bools, Ints, Tokens
from estimators.core.errors import InputError
from estimators.core.terms import Terms
from estimators.frames.intervals import check_intervals
from release.intake.outcomes import Outcomes
from release.intake.request import CohortFile
from release.reading.table import Table
from release.site.keyed import Key


def read_owners(table: Table, declared: CohortFile, outcomes: Outcomes, wanted: Bools) -> "pd.Series[Any]":
    """Whose each row is. The `wanted` rows of one person may not overlap, or go on after the event."""
    if outcomes.entry is None:
        raise InputError(
            f"{declared.entry} and {declared.time} hold dates. With cohort.intervals, name the column with the date "
            "from which each person's time is counted as cohort.start."
        )
    ids = table.identifiers(declared.id, wanted, repeats=True)
    rows = np.flatnonzero(wanted & (outcomes.entry < outcomes.time))
    person = pd.factorize(ids.iloc[rows])[0]
    spans = outcomes.entry[rows], outcomes.time[rows], outcomes.event[rows] == 1
    check_intervals(person, *spans, lambda row: table.where(rows[row]))
    if declared.start and len(rows):
        _require_one_start(table, declared.start, rows, person)
    return ids


def as_people(rows: Cohort, tokens: Tokens, matched_on: Iterable[str]) -> tuple[Cohort, Tokens]:
    """`rows` are in order of their `tokens`, and then of time."""
    intervals = Intervals(np.cumsum(np.append(False, tokens[1:] != tokens[:-1])), rows)
    for name in matched_on:
        if changing := len(np.unique(intervals.person[_changes(intervals, group_codes(rows.columns, [name]))])):
            raise InputError(
                f"{name} changes in time for {counted(changing, 'person', 'people')}, so it cannot be matched on or "
                "pooled within. Use a column with its value at entry, or keep it only in cohort.covariates."
            )
    last = intervals.last
    people = replace(
        rows,
        ids=rows.ids.iloc[last].reset_index(drop=True),
        time=rows.time[last],
        entry=intervals.entry[intervals.first],
        event=rows.event[last],
        columns=rows.columns.iloc[last].reset_index(drop=True),
        terms=_taken(rows.terms, last),
        untouched=rows.untouched.iloc[last].reset_index(drop=True),
        untouched_terms=_taken(rows.untouched_terms, last),
        measured=rows.measured[last],
        competing=None if rows.competing is None else rows.competing[last],
        intervals=intervals,
    )
    # Followed from 0 without a gap, they get the very sample that a file of one row each would give them.
    is_closed = people.spells.person is None and not intervals.entry[intervals.first].any()
    return replace(people, entry=None) if is_closed else people, tokens[last]


def courses(intervals: Intervals, names: Iterable[str], days: float) -> dict[str, Tokens]:
    """For each column that changes: a hash of each person's former values and the days on which they ended."""
    found, key = {}, Key(b"courses")  # The footprint keys them.
    for name in names:
        column = intervals.rows.untouched[name]
        if len(ends := _changes(intervals, group_codes(intervals.rows.untouched, [name]))):
            kinds, values = pd.factorize(column.iloc[ends])
            texts = pd.Series([f"{value:.7g}" if isinstance(value, float) else str(value) for value in values])
            hashed = key.mix(key.tokens(texts)[kinds], np.round(intervals.entry[ends + 1] * days, 3))
            found[name] = np.zeros(len(intervals.first), np.uint64)
            np.add.at(found[name], intervals.person[ends], hashed)
    return found


def _changes(intervals: Intervals, codes: Ints) -> Ints:
    """The rows after which their person has another code."""
    return np.flatnonzero((np.diff(intervals.person) == 0) & (np.diff(codes) != 0))


def _taken(terms: Terms, rows: Ints) -> Terms:
    return replace(terms, matrix=terms.matrix.T.take(rows, axis=1).T)


def _require_one_start(table: Table, name: str, rows: Ints, person: Ints) -> None:
    start = pd.factorize(table.text(name).iloc[rows])[0]
    if (other := start != start[np.unique(person, return_index=True)[1]][person]).any():
        raise InputError(
            f"{table.where(rows[np.argmax(other)])}: {name} is not what it is in this person's first row. "
            "Time must count from one start in all of a person's intervals."
        )
