"""The extract's survival curve stays within N of the cohort's."""

from audit.evidence import Evidence
from audit.findings import Judgement, judge, rounded_up


def check(evidence: Evidence, limit: float) -> Judgement:
    curves = evidence.curves
    error = curves.error
    return judge(
        error <= limit,
        seen=f"The curves are at most {error:.4f} apart, up to {curves.end:.4g} {evidence.plan.time_unit}.",
        public=f"The curves are at most {min(rounded_up(error, 0.01), limit):g} apart.",
        cure="Use smaller pools in time order, or a larger sample; for rows, end design.follow_up earlier.",
        largest=error,
    )
