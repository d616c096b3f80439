"""A cohort as a private table sees it: each row is put in a declared cell, without regard to any other row."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from audit.findings import counted
from audit.policy.design import PrivateTable
from audit.policy.plan import Plan
from audit.tables.declared_cells import are_numbers, band_of, cell_frame, level_column, midpoints
from estimators.core.errors import InputError
from estimators.core.terms import Terms, code_terms
from release.intake.labels import wording
from release.intake.request import CohortFile
from release.intake.roles import Roles
from release.intake.row_by_row import place_among
from release.reading.table import Table


def categories(declared: CohortFile, design: PrivateTable) -> dict[str, tuple[str, ...]]:
    """Levels that are all numbers make a slope, as in any design, unless the request calls the column a category."""
    named = {*declared.categorical, *declared.reference}
    return {name: levels for name, levels in design.levels.items() if name in named or not are_numbers(levels)}


def declared_columns(
    table: Table, declared: CohortFile, design: PrivateTable, roles: Roles, changed: Mapping[str, Any]
) -> pd.DataFrame:
    """Numbers where there are bands, and elsewhere declared levels. The notes tell the site what did not fit."""
    _check_declared(declared, design, roles)
    columns, of_levels = {}, categories(declared, design)
    for name in design.band:
        values, edges = table.numbers(name), design.edges_of(name)
        if beyond := int(((values < edges[0]) | (values > edges[-1])).sum()):
            table.notes.append(f"{name} lies beyond the edges in {counted(beyond, 'row')}, put in the nearest band.")
        columns[name] = values
    for name, levels in design.levels.items():
        read = (changed[name] if name in changed else table.covariate(name, True)).cat
        codes = np.array([*(place_among(level, levels) for level in read.categories), -1])[read.codes]
        if strays := int((codes == len(levels)).sum()):
            table.notes.append(f"{name} is none of its levels in {counted(strays, 'row')}, counted as {levels[-1]}.")
        columns[name] = level_column(np.minimum(codes, len(levels) - 1), levels, name in of_levels)
    return pd.DataFrame(columns)


def in_cells(untouched: pd.DataFrame, declared: CohortFile, design: PrivateTable) -> tuple[pd.DataFrame, Terms, Terms]:
    """The banded columns, their terms, and the terms of the site's own model, which keeps the exact values."""
    bands = {name: design.edges_of(name) for name in design.band}
    coarse = untouched.assign(
        **{name: midpoints(edges)[band_of(untouched[name].to_numpy(), edges)] for name, edges in bands.items()}
    )
    own = terms = _terms(coarse, declared, design)
    with suppress(InputError):  # Such as the logarithm of somebody's zero, which may not stop a release.
        own = _terms(untouched, declared, design)
    return coarse, terms, own


def declared_plan(declared: CohortFile, design: PrivateTable) -> Plan:
    """It takes no cohort, so nothing in it can come from one."""
    terms = _terms(cell_frame(design, categories(declared, design)), declared, design)
    levels = categories(declared, design) | terms.levels
    return Plan(
        design=design,
        covariates=declared.covariates,
        terms=terms.names,
        columns=design.columns,
        sources=design.columns,
        levels=levels,
        units={name: unit for name, unit in declared.units.items() if name in design.columns},
        time_unit=declared.time_unit,
        time_origin=declared.time_origin,
        delayed_entry=declared.entry is not None,
        competing_risks=declared.competing_risks,
        event_column=None,
        shift_days=None,
        last_time=design.follow_up,
        wording=wording(declared, terms, design.columns, levels),
    )


def _terms(columns: pd.DataFrame, declared: CohortFile, design: PrivateTable) -> Terms:
    return code_terms(columns, declared.covariates, reference=declared.reference, levels=categories(declared, design))


def _check_declared(declared: CohortFile, design: PrivateTable, roles: Roles) -> None:
    for name in roles.model:
        if name not in design.columns:
            raise InputError(
                f"A private table takes no cell from the data. Give {name} edges under design.band, such as "
                "[50, 60, 70], or list its values under design.levels."
            )
    for name in design.columns:
        if name not in roles.model:
            raise InputError(f"The design has cells for {name}, which is not in cohort.covariates. Leave it out.")
        if name in design.band and name in (*declared.categorical, *declared.reference, *declared.recode):
            raise InputError(f"{name} is banded, so it is a number. For a term in each band, write cut({name}, ...).")
