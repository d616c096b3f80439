"""A share of at least N of each exposure group was matched by linkage."""

from audit.evidence.bundle import Evidence
from audit.evidence.linkage import without_linkage
from audit.findings import Judgement, judge


def check(evidence: Evidence, limit: float) -> Judgement:
    linkage = evidence.linkage
    if linkage is None:
        return without_linkage(evidence.cohort)
    lowest = min(linkage.groups, key=lambda group: group.rate)
    return judge(
        lowest.rate >= limit,
        seen=f"The lowest rate of unequivocal matches is {lowest.rate:.1%}, for {lowest.name}.",
        public="Enough of each group was matched.",
        cure="Improve the linkage: no design can make up for the deaths that were not found.",
        smallest=lowest.rate,
    )
