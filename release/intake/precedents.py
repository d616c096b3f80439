"""Between a release and the ledger's footprints: what it leaves there, and what earlier ones add to its audit."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from audit.evidence.bundle import Evidence, if_known
from audit.evidence.history import EarlierSums, History
from audit.extracts.pooled import rounding_steps
from audit.extracts.summary import summary_recipe
from audit.policy.declared import DAYS, TimeUnit
from audit.policy.design import Pooled
from audit.risk.earlier import NOBODY, Earlier, same_case_pools
from estimators.core.errors import InputError
from estimators.core.terms import code_terms, lone_levels
from release.intake.coarsening import coarsen
from release.intake.cohort import Intake
from release.intake.intervals import courses
from release.intake.recoding import recoded
from release.intake.request import CohortFile, Request
from release.reading.table import read_header, read_table
from release.site.footprints.footprint import make_footprint
from release.site.footprints.subjects import People
from release.site.keyed import Key

UNMAPPED: dict[str, Any] = {"columns": {}, "multiply": {}}


def footprint(key: Key, intake: Intake, evidence: Evidence) -> bytes:
    trace, plan, recipe = evidence.trace, evidence.plan, {}
    if trace.pools is not None:
        row, person, case_rows = trace.pools.row, trace.pools.person, np.flatnonzero(trace.pools.is_case_row)
        recipe = {
            "design": plan.design.model_dump(mode="json"),
            "covariates": plan.covariates,
            "columns": intake.roles.model,
            "categorical": [name for name in intake.roles.model if intake.cohort.columns[name].dtype == "category"],
            "recode": {name: own for name, own in intake.recode.items() if name in intake.roles.model},
            "quasi_identifiers": evidence.cohort.quasi_identifiers,
            **({"mapped": mapped} if (mapped := intake.reading.get("mapped")) else {}),
        }
    else:
        person = NOBODY if trace.records is None else trace.records
        row, case_rows = np.arange(len(person)), NOBODY
    if plan.design.kind == "summary":
        recipe = {"summary": summary_recipe(plan, evidence.extract_fit)}
    return make_footprint(
        key,
        people_of(intake, plan.time_unit),
        row=row,
        person=person,
        case_rows=case_rows,
        row_level=trace.records is not None,
        released=plan.sources if len(person) else (),
        recipe=recipe,
    )


def with_history(evidence: Evidence, releases: tuple[Earlier, ...], request: Request, intake: Intake) -> Evidence:
    return replace(evidence, history=_history(evidence, releases, request, intake))


def _history(evidence: Evidence, releases: tuple[Earlier, ...], request: Request, intake: Intake) -> History:
    pools, rules = if_known(lambda: evidence.trace.pools), evidence.policy.disclosure
    if pools is None or (rules.max_unpooled_share is None and rules.max_lone_share is None):
        return History(releases)
    sums, unreadable = [], []
    headers: dict[str, tuple[str, ...]] = {}

    def header(declared: CohortFile) -> tuple[str, ...]:
        if (key := declared.model_dump_json()) not in headers:
            headers[key] = read_header(intake.path, declared)
        return headers[key]

    for release in {id(one.row): one for one in reversed(releases)}.values():  # Repeats share their rows.
        if release.recipe and any(same_case_pools(members, release).any() for _, members in pools.case_pools()):
            try:
                sums.append(_earlier_sums(release, request.cohort, intake, header))
            except InputError as error:
                unreadable.append(
                    f"Release {release.release_id} gave sums of {', '.join(release.recipe['columns'])} on the same "
                    f"pools, so the cohort's file must still have those columns. {error}"
                )
    return History(releases, tuple(sums), tuple(unreadable))


def people_of(intake: Intake, unit: TimeUnit) -> People:
    cohort = intake.cohort
    columns = {name: cohort.untouched[name] for name in (*intake.roles.model, *intake.roles.shown)}
    changing = {} if cohort.intervals is None else courses(cohort.intervals, columns, DAYS[unit])
    return People(intake.tokens, cohort.time * DAYS[unit], cohort.event, columns, changing)


def _earlier_sums(
    release: Earlier, asked: CohortFile, intake: Intake, header_of: Callable[[CohortFile], tuple[str, ...]]
) -> EarlierSums:
    """The ledger keeps no values, so the earlier release's columns are read from the present file."""
    recipe, held = release.recipe, intake.cohort.rows.untouched
    try:  # As a protocol then had the file's columns named and converted.
        header = header_of(then := asked.model_copy(update=recipe.get("mapped", UNMAPPED)))
    except InputError:
        header = header_of(then := asked)
    present = {name: name if name in header else release.present_names.get(name, name) for name in recipe["columns"]}
    recode = recipe.get("recode", {})

    def is_held(name: str) -> bool:
        now = present[name]
        is_read_alike = all(getattr(then, key).get(now) == getattr(asked, key).get(now) for key in UNMAPPED)
        if intake.recode.get(now) != recode.get(name) or not is_read_alike:
            return False
        return now in held and isinstance(held[now].dtype, pd.CategoricalDtype) == (name in recipe["categorical"])

    columns: dict[str, Any] = {name: held[present[name]] for name in present if is_held(name)}
    if absent := [name for name in present if name not in columns]:
        table = read_table(intake.path, [present[name] for name in absent], then)
        for name in absent:
            column = table.covariate(present[name], name in recipe["categorical"] or name in recode)
            column = recoded(column, name, recode[name], []) if name in recode else column
            columns[name] = column.array.take(intake.rows)
    declared = recipe["design"]
    used = {
        key: {n: v for n, v in declared[key].items() if n in columns}
        for key in ("band", "top_code", "bottom_code", "merge")
    }
    design = Pooled.model_validate(declared | used)
    coarse = coarsen(pd.DataFrame(columns), design)
    terms = code_terms(coarse, recipe["covariates"], levels=lone_levels(coarse))
    # A term that is the same as a present one shares its memory, or a long history would hold many cohorts.
    own = dict(zip(intake.cohort.rows.terms.names, intake.cohort.rows.terms.matrix.T, strict=True))
    values = tuple(
        own[name] if name in own and np.array_equal(own[name], then_values) else then_values
        for name, then_values in zip(terms.names, terms.matrix.T, strict=True)
    )
    sources = tuple(tuple(present[name] for name in some) for some in terms.sources)
    quasi = tuple(present.get(name, name) for name in recipe["quasi_identifiers"])
    return EarlierSums(release, terms.names, values, sources, rounding_steps(design.round, terms.names), quasi)
