"""Released risk sets are multiples of N."""

from audit.evidence.bundle import Evidence
from audit.findings import Judgement, judge, not_applicable


def check(evidence: Evidence, limit: int) -> Judgement:
    sizes = evidence.trace.risk_sets
    if sizes is None:
        return not_applicable("This design releases no risk sets.")
    exact, sound = int((sizes % limit != 0).sum()), "Every risk set is rounded."
    seen = f"{exact:,} of {len(sizes):,} risk sets are not multiples of {limit}." if exact else sound
    return judge(not exact, seen=seen, public=sound, cure=f"Round risk_set to the nearest {limit}.", unrounded=exact)
