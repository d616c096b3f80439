"""No estimate is more than N standard errors from the one that imputes the deaths that linkage missed."""

import numpy as np

from audit.evidence.bundle import Evidence
from audit.evidence.linkage import without_linkage
from audit.findings import Judgement, judge


def check(evidence: Evidence, limit: float) -> Judgement:
    linkage = evidence.linkage
    if linkage is None:
        return without_linkage(evidence.cohort)
    extract, shift = evidence.extract_fit, linkage.shift_of(evidence.extract_fit)
    worst = int(np.argmax(shift))
    return judge(
        shift[worst] <= limit,
        seen=f"The largest gap is {shift[worst]:.2f} of the extract's standard errors, for {extract.names[worst]}.",
        public="Every estimate is close enough to the imputed one.",
        cure="The extract repeats a bias of the linkage. Try the other cohort.linkage.use, or improve the linkage.",
        largest=float(shift[worst]),
    )
