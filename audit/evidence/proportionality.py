"""The site's own test of proportional hazards. It explains a gap between estimates, and decides nothing."""

from audit.evidence.bundle import Evidence, if_known, once
from audit.tables.cohort import term_columns
from estimators.curves.kaplan_meier import LifeTable
from estimators.models.cox import solve_cox
from estimators.models.proportional_hazards import ProportionalHazards, check_proportional_hazards


def site_test(evidence: Evidence) -> ProportionalHazards | None:
    """On the whole untouched cohort, against 1 - Kaplan-Meier. None where there is no such Cox model to test."""
    cohort, plan = evidence.cohort.rows, evidence.plan
    if not cohort.measured.all() or getattr(plan.design, "model", "cox") != "cox":
        return None

    def test() -> ProportionalHazards:
        terms, place = cohort.untouched_terms, {name: index for index, name in enumerate(plan.terms)}
        groups = {
            name: [place[terms.names[term]] for term in own]
            for name, own in terms.groups.items()
            if own and terms.names[own[0]] in place
        }
        x, strata = term_columns(terms, plan.terms), cohort.groups(plan.design.matched_on)
        solution = solve_cox(cohort.time, cohort.event, x, plan.terms, entry=cohort.entry, strata=strata)
        curve = LifeTable(cohort.time, cohort.event, entry=cohort.entry).steps
        return check_proportional_hazards(solution, groups, curve)

    return if_known(lambda: once(evidence.cohort_memo, ("proportional", plan.terms, plan.design.matched_on), test))
