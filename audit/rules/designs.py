"""The policy allows this kind of extract."""

from audit.evidence.bundle import Evidence
from audit.findings import Judgement, judge


def check(evidence: Evidence) -> Judgement:
    kind, allowed = evidence.plan.design.kind, evidence.policy.designs
    seen = f"The design is {kind}; the policy allows {', '.join(allowed) or 'none'}."
    return judge(
        kind in allowed, seen=seen, public=seen, cure="Choose an allowed design, or a policy made for this one."
    )
