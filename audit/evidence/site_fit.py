"""The site's own Cox model on the whole untouched cohort, with its test of proportional hazards."""

from contextlib import suppress
from dataclasses import dataclass

from audit.policy.plan import Plan
from audit.tables.cohort import Cohort, term_columns
from estimators.core.errors import InputError
from estimators.core.results import Fit
from estimators.curves.kaplan_meier import LifeTable
from estimators.models.cox import solve_cox
from estimators.models.proportional_hazards import ProportionalHazards, check_proportional_hazards


@dataclass(frozen=True)
class SiteFit:
    """The `test` is against 1 - Kaplan-Meier. It explains a gap between estimates, and decides nothing."""

    fit: Fit
    test: ProportionalHazards | None


def is_plain_cox(cohort: Cohort, plan: Plan) -> bool:
    return bool(cohort.measured.all()) and getattr(plan.design, "model", "cox") == "cox"


def fit_site(cohort: Cohort, plan: Plan) -> SiteFit:
    rows, place = cohort.rows, {name: index for index, name in enumerate(plan.terms)}
    terms = rows.untouched_terms
    x, strata = term_columns(terms, plan.terms), rows.groups(plan.design.matched_on)
    solution, test = solve_cox(rows.time, rows.event, x, plan.terms, entry=rows.entry, strata=strata), None
    groups = {
        name: [place[terms.names[term]] for term in own]
        for name, own in terms.groups.items()
        if own and terms.names[own[0]] in place
    }
    with suppress(InputError):
        test = check_proportional_hazards(solution, groups, LifeTable(rows.time, rows.event, entry=rows.entry).steps)
    return SiteFit(solution.fit, test)
