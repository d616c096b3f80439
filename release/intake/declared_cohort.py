"""Reading the cohort of a private table. It has a reader of its own because the guarantee needs two things of it.

Each person's rows are treated without regard to anyone else's, so near ties are not joined. And no error can be aimed
at a person through the filter, so a cohort may be empty, and what other designs refuse is here a note for the site.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

import numpy as np
import pandas as pd

from audit.findings import counted
from audit.policy.design import PrivateTable
from audit.tables.cohort import Cohort
from estimators.core.arrays import Bools, Tokens
from estimators.core.errors import InputError
from release.intake.cohort import Intake
from release.intake.declared import categories, declared_columns, in_cells
from release.intake.eligibility import eligibility
from release.intake.filtering import meets_filter
from release.intake.intervals import as_people, read_owners
from release.intake.outcomes import Outcomes, read_outcomes
from release.intake.request import CohortFile, Request, beside
from release.intake.roles import column_roles
from release.intake.row_by_row import recoded_by_row
from release.reading.table import Table, read_header, read_table
from release.site.keyed import Key


@dataclass(frozen=True, kw_only=True)
class DeclaredIntake(Intake):
    """`in_file` are the sorted tokens of everyone before any filter. `is_numbered` if identifiers only count rows."""

    in_file: Tokens
    is_numbered: bool


def read_declared(
    request: Request, folder: Path, key: Key, held: bytes | None, without: Tokens, followed: object = None
) -> Intake:
    """As `read_cohort`."""
    declared, design = request.cohort, cast(PrivateTable, request.design)
    path, name = held or beside(folder, declared.file), declared.dataset or ""
    roles = column_roles(request, read_header(path, declared, name=name))
    if request.protocol and (numbers := categories(declared, design).keys() - request.protocol.levels.keys()):
        raise InputError(request.protocol.expected(min(numbers), "numbers", "Give it edges under design.band."))
    table = read_table(path, roles.everything, declared, name=name)
    outcomes = read_outcomes(table, request)
    changed = {
        name: recoded_by_row(table.categories(name), name, changes, table.notes)
        for name, changes in declared.recode.items()
        if name in roles.everything
    }
    columns = declared_columns(table, declared, design, roles, changed)
    meets = meets_filter(table, declared, roles.where, changed, by_row=True)
    ids = _identifiers(table, declared, outcomes, meets == 1)
    eligible, tokens = (
        eligibility(table, request, roles, columns, outcomes, None, meets),
        key.derive("people").tokens(ids),
    )

    order = np.lexsort((outcomes.event != 1, outcomes.time, tokens))
    order = order[(ids != "").to_numpy()[order] & ~np.isin(tokens[order], without)]
    rows = order[eligible.kept[order]]
    if not declared.intervals:
        rows = rows[np.unique(tokens[rows], return_index=True)[1]]
    untouched = columns.iloc[rows].reset_index(drop=True)
    coarse, terms, own_terms = in_cells(untouched, declared, design)
    cohort = Cohort(
        ids=ids.iloc[rows].reset_index(drop=True).rename(declared.id),
        time=outcomes.time[rows],
        entry=None if outcomes.entry is None else outcomes.entry[rows],
        event=outcomes.event[rows] == 1,
        columns=coarse,
        terms=terms,
        untouched=untouched,
        untouched_terms=own_terms,
        measured=np.ones(len(rows), bool),
        quasi_identifiers=roles.model,
        outcome_columns=roles.outcome,
    )
    people, left_out = tokens[rows], eligible.left_out
    if declared.intervals and len(rows):
        (cohort, people), left_out = as_people(cohort, people, ()), eligible.people_left_out(tokens)
    notes = [f"Left out {counted(count, 'row')} with {reason}." for reason, count in eligible.left_out.items()]
    notes += ["The cohort has no events, so the table would be noise alone."] * (not cohort.event.any())
    return DeclaredIntake(
        cohort, roles, path, people, rows, left_out, table.record(), (*table.notes, *notes),
        recode=declared.recode, in_file=np.unique(tokens[order]), is_numbered=_are_row_numbers(ids),
    )  # fmt: skip


def _identifiers(table: Table, declared: CohortFile, outcomes: Outcomes, wanted: Bools) -> "pd.Series[Any]":
    """Under a filter, refusing a faulty row would tell whether that person meets it."""

    def read(rows: Bools) -> "pd.Series[Any]":
        return (
            read_owners(table, declared, outcomes, rows) if declared.intervals else table.identifiers(declared.id, rows)
        )

    try:
        return read(wanted)
    except InputError as error:
        if declared.where is None:
            raise
        ids = read(np.zeros(len(table), bool))
        table.notes.append(f"{error} As it is, nobody counts twice, and a row with no identifier is left out.")
        return ids


def _are_row_numbers(ids: "pd.Series[Any]") -> bool:
    return bool(ids.str.fullmatch("[0-9]{1,9}").all() and ids.astype("int64").max() <= len(ids))
