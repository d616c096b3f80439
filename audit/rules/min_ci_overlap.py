"""Each term's two 95% intervals overlap by a share of at least N."""

import numpy as np

from audit.evidence.bundle import Evidence
from audit.findings import AUTO, Judgement, judge


def check(evidence: Evidence, limit: float) -> Judgement:
    comparison = evidence.comparison
    worst = int(np.argmin(comparison.overlap))
    overlap = float(comparison.overlap[worst])
    return judge(
        overlap >= limit,
        seen=f"The smallest overlap is {overlap:.2f}, for {comparison.local.names[worst]}.",
        public="Every pair of intervals overlaps enough.",
        cure="Sample more people, or coarsen less." if evidence.trace.pools is None else AUTO,
        smallest=overlap,
    )
