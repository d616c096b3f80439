"""Reading the cohort that a request names. People are put in keyed order, so the file's own order changes nothing."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from audit.findings import counted
from audit.policy.design import AnyDesign, CaseCohort
from audit.tables.cohort import Cohort, Linkage, is_category, value_text
from estimators.core.arrays import Bools, Ints, Tokens
from estimators.core.errors import InputError
from estimators.core.formula import parse_formulas
from estimators.core.risk_sets import tie_times
from estimators.core.terms import Terms, code_terms, lone_levels
from estimators.linkage.methods import LinkedRecords
from estimators.sampling.sampling_model import observed_rows
from release.intake.coarsening import coarsen
from release.intake.conformity import conformed
from release.intake.eligibility import eligibility
from release.intake.filtering import meets_filter
from release.intake.intervals import as_people, read_owners
from release.intake.outcomes import Outcomes, read_outcomes
from release.intake.recoding import recoded
from release.intake.request import CohortFile, Request, beside
from release.intake.roles import Roles, column_roles, unique
from release.intake.sequel import Followed, new_time
from release.reading.table import Table, read_header, read_table
from release.site.keyed import Key


@dataclass(frozen=True)
class Intake:
    """`rows` are the cohort's rows of the file, in the order of `tokens`. `reading` says how the file was read.

    `path` is the file, or a dataset's bytes.
    `filtered_rows` are those that `cohort.where` alone left out, and `filtered_out` says whose each is.
    With intervals, `rows` are those of `cohort.rows`, while `tokens` and `left_out` still go by people.
    """

    cohort: Cohort
    roles: Roles
    path: Path | bytes
    tokens: Tokens
    rows: Ints
    left_out: dict[str, int]
    reading: dict[str, Any]
    notes: tuple[str, ...]
    filtered_out: Tokens = field(default_factory=lambda: np.zeros(0, np.uint64))
    recode: Mapping[str, Mapping[str, str | None]] = field(default_factory=dict)
    filtered_rows: Ints = field(default_factory=lambda: np.zeros(0, np.int64))
    followed: Followed | None = None

    @property
    def follows(self) -> tuple[str, ...]:
        return self.followed.releases if self.followed else ()


def read_cohort(
    request: Request,
    folder: Path,
    key: Key,
    held: bytes | None = None,
    without: Tokens | None = None,
    followed: Followed | None = None,
) -> Intake:
    """`held` are a dataset's bytes. Those `without` have objected, and are left out with no count."""
    declared, design = request.cohort, request.design
    if declared.dataset and held is None:
        raise InputError(f"The dataset {declared.dataset} is in a site's home. Name that with --home.")
    if request.follows and followed is None:
        raise InputError(f"The release {request.follows} is in a site's home. Name that with --home.")
    path, name = held or beside(folder, declared.file), declared.dataset or ""
    roles = column_roles(request, read_header(path, declared, name=name))
    table = read_table(path, roles.everything, declared, name=name)
    outcomes = read_outcomes(table, request)
    changed = {
        name: recoded(table.categories(name), name, changes, table.notes)
        for name, changes in declared.recode.items()
        if name in roles.everything
    }
    columns = _attributes(table, declared, roles, outcomes, changed)
    coded = {name: columns[name] for name in roles.measures if name in columns} | changed
    meets = meets_filter(table, declared, roles.where, coded)
    if declared.intervals:
        ids = read_owners(table, declared, outcomes, meets == 1)
    else:
        ids = table.identifiers(declared.id, None if roles.where is None else meets == 1)
    tokens = key.derive("people").tokens(ids)
    new = followed and new_time(followed, tokens, outcomes, meets == 1, declared.time_unit)
    outcomes = new.outcomes if new else outcomes
    subcohort = table.flags(design.subcohort) if isinstance(design, CaseCohort) and design.subcohort else None
    eligible = eligibility(table, request, roles, columns, outcomes, subcohort, meets, new.spent if new else None)

    order = np.lexsort((outcomes.time, tokens)) if declared.intervals else np.argsort(tokens)
    if without is not None and len(without):
        order = order[~np.isin(tokens[order], without)]
        if not (eligible.kept & (outcomes.event == 1))[order].any():
            raise InputError(f"{table.name} has no events once those who objected are left out.")
    rows = order[eligible.kept[order]]
    columns = conformed(columns, table, request, eligible.kept)
    linkage = _linkage(request, roles, columns, outcomes, order[eligible.complete[order]])
    reading, notes, ids = table.record(), [*table.notes], ids.iloc[rows].reset_index(drop=True).rename(declared.id)
    del table, coded, changed  # Each copy of a large cohort is let go before the next is made.
    pa.default_memory_pool().release_unused()
    untouched = take_rows(columns, rows, eligible.complete[rows], roles)
    del columns
    pa.default_memory_pool().release_unused()
    coarse = coarsen(untouched, design)
    terms = model_terms(coarse, request)
    if coarse is untouched:
        coarse = untouched = _held_once(untouched, terms)
    time, entry = tie_times(outcomes.time[rows], None if outcomes.entry is None else outcomes.entry[rows])
    cohort = Cohort(
        ids=ids,
        time=time,
        entry=entry,
        event=outcomes.event[rows] == 1,
        columns=coarse,
        terms=terms,
        untouched=untouched,
        untouched_terms=terms if coarse is untouched else model_terms(_merged_only(untouched, coarse, design), request),
        measured=eligible.complete[rows],
        quasi_identifiers=_quasi_identifiers(declared, roles, design),
        sensitive=_sensitive(declared.sensitive, coarse),
        competing=None if outcomes.competing is None else outcomes.competing[rows] == 1,
        subcohort=None if subcohort is None else subcohort[rows] == 1,
        linkage=linkage,
        outcome_columns=roles.outcome,
        untimed=len(np.unique(tokens[np.isnan(outcomes.time) & (meets == 1)])),
    )
    notes += [f"Left out {counted(count, 'row')} with {reason}." for reason, count in eligible.left_out.items()]
    notes += new.notes if new else ()
    if design.kind == "two-phase":
        notes += observed_rows(untouched, roles.model)[1]
    people, left_out, filtered = tokens[rows], eligible.left_out, order[eligible.filtered_out[order]]
    if declared.intervals:
        (cohort, people), left_out = as_people(cohort, people, design.matched_on), eligible.people_left_out(tokens)
    return Intake(
        cohort, roles, path, people, rows, left_out, reading, tuple(notes),
        filtered_out=tokens[filtered], filtered_rows=filtered, recode=declared.recode, followed=followed,
    )  # fmt: skip


def model_terms(columns: pd.DataFrame, request: Request) -> Terms:
    lone = lone_levels(columns) if request.protocol else None  # A women's hospital has one sex, and no term for it.
    return code_terms(columns, request.cohort.covariates, reference=request.cohort.reference, levels=lone)


def take_rows(columns: pd.DataFrame, rows: Ints, complete: Bools, roles: Roles) -> pd.DataFrame:
    """A level that only incomplete rows have would be a term that nobody in the analysis has."""
    taken: dict[str, Any] = {}
    for name, column in columns.items():
        taken[str(name)] = own = column.array.take(rows)
        if isinstance(own, pd.Categorical):
            codes = own.codes[complete] if name in roles.model and name not in roles.design else own.codes
            present = np.bincount(codes[codes >= 0], minlength=len(own.categories)) > 0
            taken[str(name)] = own if present.all() else own.set_categories(own.categories[present])
    return pd.DataFrame(taken, copy=False)


def _held_once(columns: pd.DataFrame, terms: Terms) -> pd.DataFrame:
    """A column that is a term as it stands is read from the terms."""
    same = {
        name: values
        for name, values in zip(terms.names, terms.matrix.T, strict=True)
        if name in columns and columns[name].dtype == float and np.array_equal(columns[name], values)
    }
    return pd.DataFrame({name: same.get(str(name), columns[name]) for name in columns}, copy=False)


def _attributes(
    table: Table, declared: CohortFile, roles: Roles, outcomes: Outcomes, changed: Mapping[str, Any]
) -> pd.DataFrame:
    categorical = {*declared.categorical, *declared.reference}
    known = {declared.time: outcomes.time, declared.event: outcomes.event, declared.entry: outcomes.entry}
    columns: dict[str, Any] = {}
    for name in roles.attributes:
        if name in changed:
            columns[name] = changed[name]
        elif name not in roles.model and known.get(name) is not None:
            columns[name] = known[name]
        elif name in roles.measures:
            columns[name] = table.covariate(name, name in categorical)
        else:
            columns[name] = table.categories(name)
    return pd.DataFrame(columns, copy=False)


def _merged_only(untouched: pd.DataFrame, coarse: pd.DataFrame, design: AnyDesign) -> pd.DataFrame:
    """Merging levels changes which terms there are, so the site's own model must have the merged ones too."""
    return untouched.assign(**{name: coarse[name] for name in design.merge})


def _quasi_identifiers(declared: CohortFile, roles: Roles, design: AnyDesign) -> tuple[str, ...]:
    """The sums of `I(age + 0*assay)` are those of age, so a column mixed with a known one counts as known."""
    if declared.quasi_identifiers is None:
        return unique(roles.model, roles.shown)
    known, products = declared.quasi_identifiers, parse_formulas(declared.covariates, roles.model)
    mixed = [one.tree.columns for product in products for one in product if set(one.tree.columns) & set(known)]
    return unique(known, *mixed) if design.kind == "pooled" else known


def _sensitive(declared: Mapping[str, tuple[str, ...]] | None, columns: pd.DataFrame) -> Mapping[str, Any] | None:
    for name, values in (declared or {}).items():
        found = {value_text(value) for value in columns[name].unique()} if values else set()
        if absent := [value for value in values if value not in found]:
            shown = ", ".join(sorted(found)[:12])
            raise InputError(f"cohort.sensitive: nobody has {name} = {absent[0]}. Its values include {shown}.")
    return declared


def _linkage(request: Request, roles: Roles, columns: pd.DataFrame, outcomes: Outcomes, rows: Ints) -> Linkage | None:
    declared, design = request.cohort, request.design
    if declared.linkage is None or outcomes.linked is None:
        return None
    sought = take_rows(columns, rows, np.ones(len(rows), bool), roles)
    terms = model_terms(_merged_only(sought, coarsen(sought, design), design), request)
    exposure = declared.linkage.exposure or next((name for name in roles.model if is_category(sought[name])), None)
    if exposure is None or not is_category(sought[exposure]):
        raise InputError("Match rates need groups. Name a categorical column as cohort.linkage.exposure.")
    time, score, census, end = outcomes.linked[:, rows]
    records = LinkedRecords(time, score, census, end, terms.matrix, terms.names)
    return Linkage(records, declared.linkage.threshold, exposure, sought[exposure], declared.linkage.use)
