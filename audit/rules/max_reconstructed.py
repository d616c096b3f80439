"""At most N people can be solved for, from this and earlier releases, by someone who knows who is in each row."""

import numpy as np

from audit.evidence.bundle import Evidence
from audit.findings import CannotJudge, Judgement, counted, judge, listed, not_applicable
from audit.risk.earlier import reconstructed_over
from audit.risk.reconstruction import TooEntangledError


def check(evidence: Evidence, limit: int) -> Judgement:
    trace = evidence.trace
    if trace.pools is not None:
        row, person = trace.pools.row, trace.pools.person
    elif trace.records is not None:
        row, person = np.arange(len(trace.records)), trace.records
    else:
        return not_applicable("The rows are neither sums nor real people's.")
    try:
        solved = reconstructed_over(row, person, trace.pools is None, evidence.plan.sources, evidence.history.releases)
    except TooEntangledError:
        raise CannotJudge("The released sums overlap too much to be solved, so nobody can be called safe.") from None
    earlier = f" together with {listed(solved.releases)}" if solved.releases else ""
    outright = f" Of them, {solved.listed:,} are listed in a row-level extract." if solved.listed else ""
    cure = "There are too many sums for so few people. Use fewer controls or larger pools; poolgate tune compares them."
    if solved.releases and solved.alone <= limit:
        cure = "Ask for the same design and people as the earlier release, or for other columns."
    scope = "this extract and the earlier ones" if solved.releases else "this extract"
    return judge(
        solved.count <= limit,
        seen=f"The sums determine {counted(solved.count, 'person', 'people')}, from this extract{earlier}.{outright}",
        public=f"{'No more than the limit' if limit else 'Nobody'} can be solved for from {scope}.",
        cure=cure,
        people=solved.count,
        alone=solved.alone,
    )
