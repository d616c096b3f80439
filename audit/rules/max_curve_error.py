"""The extract's survival curve stays within N of the cohort's."""

from audit.evidence.bundle import Evidence
from audit.findings import AUTO, Judgement, caution, judge, not_applicable, rounded_up

MOST_EVENTS_UNSEEN = 0.1


def check(evidence: Evidence, limit: float) -> Judgement:
    if not evidence.extract.has_curve:
        return not_applicable("This design has no curve.")
    curves, cohort, plan = evidence.curves, evidence.cohort, evidence.plan
    error, reach = curves.error, f"up to about {float(f'{curves.end:.2g}'):,g} {plan.time_unit}"
    cure = "Take a larger sample, or end design.follow_up earlier."
    if plan.design.kind == "pooled":
        cure = f"Pool in time order. {AUTO}"
    if plan.shift_range[1] > curves.end / 10:
        cure = "The shift in times is large for so short a follow-up: it needs a narrower perturbation_days."
    judgement = judge(
        error <= limit,
        seen=f"The curves are at most {error:.4f} apart, {reach}.",
        public=f"The curves are at most {min(rounded_up(error, 0.01), limit):g} apart, {reach}.",
        cure=cure,
        largest=error,
    )
    later_fall = curves.cohort.at(curves.end) - curves.cohort.survival[-1]
    if later_fall > limit and (cohort.time[cohort.event] > curves.end).mean() > MOST_EVENTS_UNSEEN:
        return caution(judgement, "The extract's survival curve ends early: many events come later, and are unchecked.")
    return judgement
