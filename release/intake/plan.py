"""Working out what an extract of this cohort will hold."""

from collections import Counter

import pandas as pd

from audit.extracts.kinds import EXTRACTS
from audit.policy.design import PrivateTable, TwoPhase
from audit.policy.model import Policy
from audit.policy.plan import Plan, shift_days
from audit.tables.thinning import last_safe_time, round_time
from estimators.core.errors import InputError
from release.intake.cohort import Intake
from release.intake.declared import declared_plan
from release.intake.labels import wording
from release.intake.request import Request
from release.intake.roles import unique

FEWEST_AT_THE_END = 6


def make_plan(request: Request, policy: Policy, intake: Intake) -> Plan:
    declared, design, cohort, roles = request.cohort, request.design, intake.cohort, intake.roles
    if isinstance(design, PrivateTable):
        _check_names(plan := declared_plan(declared, design))
        return plan
    # A term that is the same throughout a matched set drops out of the likelihood.
    kept = {
        term: sources
        for term, sources in zip(cohort.terms.names, cohort.terms.sources, strict=True)
        if not set(sources) <= set(design.matched_on)
    }
    if not kept:
        raise InputError("Every covariate is matched on, so there is nothing to estimate. Match on fewer columns.")
    columns = roles.shown if design.kind in ("pooled", "summary") else unique(roles.model, roles.shown)
    sources = unique(*kept.values(), columns)
    least = max(policy.disclosure.min_risk_set or 1, policy.disclosure.min_cell or 1, FEWEST_AT_THE_END)
    plan = Plan(
        design=design,
        covariates=declared.covariates,
        terms=tuple(kept),
        columns=columns,
        sources=sources,
        levels={
            name: cohort.terms.levels.get(name) or tuple(cohort.columns[name].cat.categories)
            for name in sources
            if isinstance(cohort.columns[name].dtype, pd.CategoricalDtype)
        },
        units={name: unit for name, unit in declared.units.items() if name in sources},
        time_unit=declared.time_unit,
        time_origin=declared.time_origin,
        delayed_entry=cohort.entry is not None,
        competing_risks=cohort.competing is not None and design.kind != "pooled",
        event_column=declared.event if isinstance(design, TwoPhase) else None,
        shift_days=None if design.kind in ("synthetic", "summary") else shift_days(policy),
        risk_sets_at="released",
        intervals=declared.intervals,
        follows=intake.follows,
        last_time=0 if design.kind == "summary" else round_time(last_safe_time(cohort.time, least)),
    )
    plan = plan.model_copy(update={"wording": wording(declared, cohort.terms, sources, plan.levels)})
    _check_names(plan)
    return plan


def _check_names(plan: Plan) -> None:
    for name, count in Counter(column.name for column in EXTRACTS[plan.design.kind].layout(plan)).items():
        if count > 1:
            raise InputError(
                f"A {plan.design.kind} extract has a column {name} of its own. Rename the cohort's {name}."
            )
    if plan.design.kind == "pooled":
        known = {*plan.terms, *(term.partition("[")[0] for term in plan.terms)}
        for name in set(plan.design.round) - known:
            raise InputError(f"design.round names {name}, which is not a term. The terms are {', '.join(plan.terms)}.")
