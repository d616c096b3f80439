"""Between a release and the ledger's footprints: what it leaves there, and what earlier ones add to its audit."""

from typing import Any

import numpy as np
import pandas as pd

from audit.evidence.bundle import Evidence, if_known
from audit.evidence.history import EarlierSums, History
from audit.extracts.pooled import rounding_steps
from audit.policy.declared import DAYS, TimeUnit
from audit.policy.design import Pooled
from audit.risk.earlier import NOBODY, Earlier, same_case_pools
from estimators.core.errors import InputError
from estimators.core.terms import Terms, code_terms
from release.intake.coarsening import coarsen
from release.intake.cohort import Intake
from release.intake.recoding import recoded
from release.intake.request import Request
from release.reading.table import read_table
from release.site.footprints.footprint import make_footprint
from release.site.footprints.lookup import find_earlier
from release.site.footprints.subjects import People
from release.site.keyed import Key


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
        }
    else:
        person = NOBODY if trace.records is None else trace.records
        row, case_rows = np.arange(len(person)), NOBODY
    return make_footprint(
        key,
        _people(intake, plan.time_unit),
        row=row,
        person=person,
        case_rows=case_rows,
        row_level=trace.records is not None,
        released=plan.sources if len(person) else (),
        recipe=recipe,
    )


def read_history(
    key: Key, footprints: list[tuple[str, bytes]], request: Request, intake: Intake, evidence: Evidence
) -> History:
    releases = earlier_releases(key, footprints, intake, evidence.plan.time_unit)
    pools = if_known(lambda: evidence.trace.pools)
    if pools is None or evidence.policy.disclosure.max_unpooled_share is None:
        return History(releases)
    sums, unreadable = [], []
    for release in releases:
        if release.recipe and any(same_case_pools(members, release).any() for _, members in pools.case_pools()):
            try:
                sums.append(_earlier_sums(release, request, intake))
            except InputError as error:
                unreadable.append(
                    f"Release {release.release_id} gave sums of {', '.join(release.recipe['columns'])} on the same "
                    f"pools, so the cohort's file must still have those columns. {error}"
                )
    return History(releases, tuple(sums), tuple(unreadable))


def earlier_releases(
    key: Key, footprints: list[tuple[str, bytes]], intake: Intake, unit: TimeUnit
) -> tuple[Earlier, ...]:
    return tuple(find_earlier(key, _people(intake, unit), footprints))


def _people(intake: Intake, unit: TimeUnit) -> People:
    cohort = intake.cohort
    columns = {name: cohort.untouched[name] for name in (*intake.roles.model, *intake.roles.shown)}
    return People(intake.tokens, cohort.time * DAYS[unit], cohort.event, columns)


def _earlier_sums(release: Earlier, request: Request, intake: Intake) -> EarlierSums:
    """The ledger keeps no values, so the earlier release's columns are read from the present file."""
    recipe, held = release.recipe, intake.cohort.untouched
    present = {name: release.present_names.get(name, name) for name in recipe["columns"]}
    recode = recipe.get("recode", {})

    def is_held(name: str) -> bool:
        now = present[name]
        if intake.recode.get(now) != recode.get(name):
            return False
        return now in held and isinstance(held[now].dtype, pd.CategoricalDtype) == (name in recipe["categorical"])

    columns: dict[str, Any] = {name: held[present[name]] for name in present if is_held(name)}
    if absent := [name for name in present if name not in columns]:
        table = read_table(intake.path, [present[name] for name in absent], request.cohort)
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
    terms = code_terms(coarsen(pd.DataFrame(columns), design), recipe["covariates"])
    terms = Terms(
        terms.names,
        _without_gaps(terms.matrix),
        tuple(tuple(present[name] for name in sources) for sources in terms.sources),
        terms.groups,
        terms.levels,
    )
    quasi = tuple(present.get(name, name) for name in recipe["quasi_identifiers"])
    return EarlierSums(release, terms, rounding_steps(design.round, terms.names), quasi)


def _without_gaps(matrix: Any) -> Any:
    """Someone with no value was in no earlier pool. A value too large for any sum keeps them from seeming to fit."""
    gaps = np.isnan(matrix)
    return np.where(gaps, 2000 * np.nanmax(np.abs(matrix), axis=0) + 1, matrix) if gaps.any() else matrix
