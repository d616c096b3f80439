"""No standard error is more than N times the site's own."""

import numpy as np

from audit.evidence.bundle import Evidence
from audit.findings import AUTO, Judgement, judge, rounded_up


def check(evidence: Evidence, limit: float) -> Judgement:
    comparison = evidence.comparison
    worst = int(np.argmax(comparison.se_ratio))
    ratio = float(comparison.se_ratio[worst])
    return judge(
        ratio <= limit,
        seen=f"The largest ratio is {ratio:.2f}, for {comparison.local.names[worst]}.",
        public=f"No standard error is more than {min(rounded_up(ratio, 0.25), limit):g} times the site's own.",
        cure="Sample more people, or leave that term out." if evidence.trace.pools is None else AUTO,
        largest=ratio,
    )
