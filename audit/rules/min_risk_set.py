"""No time is released where fewer than N people are still followed."""

import numpy as np

from audit.evidence.bundle import Evidence
from audit.findings import Judgement, counted, judge


def check(evidence: Evidence, limit: int) -> Judgement:
    trace = evidence.trace
    sizes = np.concatenate([trace.followed, [] if trace.risk_sets is None else trace.risk_sets])
    if not len(sizes):
        return judge(True, seen="No time is released.", public="No time is released.", cure="")
    smallest = int(sizes.min())
    cure = "End follow-up earlier, or leave out those events."
    if trace.pools is not None:
        cure = "Leave time and risk_set blank in each pool that has such an event."
    return judge(
        smallest >= limit,
        seen=f"At the thinnest released time, {counted(smallest, 'person is', 'people are')} still followed.",
        public="Enough people are followed beyond every released time.",
        cure=cure,
        smallest=smallest,
    )
