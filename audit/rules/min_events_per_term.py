"""A summary's model has at least N events for each term."""

from audit.evidence.bundle import Evidence
from audit.findings import Judgement, counted, judge, not_applicable


def check(evidence: Evidence, limit: int) -> Judgement:
    if evidence.plan.design.kind != "summary":
        return not_applicable("This design is not a summary.")
    events, terms = int(evidence.cohort.event.sum()), len(evidence.plan.terms)
    most = events // limit
    return judge(
        terms <= most,
        seen=f"The model has {counted(terms, 'term')} and {counted(events, 'event')}.",
        public="There are enough events for each term.",
        cure=f"Use at most {counted(most, 'term')}: leave out a covariate, or merge levels."
        if most
        else "These are too few events for any model. Wait for longer follow-up, or widen the cohort.",
        events_per_term=events / terms,
    )
