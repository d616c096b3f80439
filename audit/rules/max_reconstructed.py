"""At most N people can be solved for, from this and earlier releases, by someone who knows who is in each row."""

import numpy as np

from audit.evidence.bundle import Evidence
from audit.evidence.kinship import other_groupings
from audit.findings import AUTO, CannotJudge, Judgement, counted, judge, listed, not_applicable
from audit.risk.earlier import Earlier, follow_on, reconstructed_over
from audit.risk.reconstruction import TooEntangledError

MOSTLY_MOVED = 0.1


def check(evidence: Evidence, limit: int) -> Judgement:
    trace = evidence.trace
    if trace.pools is not None:
        row, person = trace.pools.row, trace.pools.person
    elif trace.records is not None:
        row, person = np.arange(len(trace.records)), trace.records
    else:
        return not_applicable("The rows are neither sums nor real people's.")
    sources, others = evidence.plan.sources, {one.release_id: one for one in other_groupings(evidence)}
    releases = [others.get(one.release_id, one) for one in evidence.history.releases]
    try:
        solved = reconstructed_over(row, person, trace.pools is None, sources, releases)
    except TooEntangledError:
        raise CannotJudge("The released sums overlap too much to be solved, so nobody can be called safe.") from None
    earlier = f" together with {listed(solved.releases)}" if solved.releases else ""
    outright = f" Of them, {solved.listed:,} are listed in a row-level extract." if solved.listed else ""
    cure = f"There are too many sums for so few people, which fewer controls would mend. {AUTO}"
    if solved.releases and solved.alone <= limit:
        involved = [one for one in releases if one.release_id in solved.releases]
        shared = [name for name in sources if any(name in one.columns for one in involved)]
        cure = _cure_with_history(involved, shared, trace.pools is None, evidence.plan.follows)
        if kin := [name for name in shared if any(name in one.kin for one in involved)]:
            outright += f" What left earlier and {listed(kin)} follow from one another."
    scope = "this extract and the earlier ones" if solved.releases else "this extract"
    return judge(
        solved.count <= limit,
        seen=f"The sums determine {counted(solved.count, 'person', 'people')}, from this extract{earlier}.{outright}",
        public=f"{'No more than the limit' if limit else 'Nobody'} can be solved for from {scope}.",
        cure=cure,
        people=solved.count,
        alone=solved.alone,
    )


def _cure_with_history(releases: list[Earlier], shared: list[str], row_level: bool, follows: tuple[str, ...]) -> str:
    if not shared:
        return "The earlier releases do so between them, whatever is asked now. It needs a policy with a higher limit."
    holding = [one for one in releases if set(shared) & set(one.columns)]
    # A release of the same time at risk is the one whose pools can be used again.
    first = next((one for one in holding if one.moved_share <= MOSTLY_MOVED), holding[0])
    leave_out = f"leave out {listed(shared, 8)}"
    if any(one.row_level for one in holding) and not row_level:
        return f"These people left row by row before. Ask for rows again, or {leave_out}."
    if longer := follow_on(holding):
        return f"{longer} Or {leave_out}."
    if not (design := first.recipe.get("design")):
        return f"These people's sums left before, so {leave_out}."
    same = f"kind: pooled, pool_size: {design['pool_size']}, controls: {design['controls']}, order: {design['order']}"
    if first.moved_share > MOSTLY_MOVED and follows:
        return f"With the earlier time's, there are too many sums. Use fewer controls or larger pools, or {leave_out}."
    if first.moved_share > MOSTLY_MOVED:
        return f"Follow-up has changed, and is not simply longer. Use that of {first.release_id}, or {leave_out}."
    return (
        f"Ask for the design of {first.release_id} ({same}, and its matching), on its people or all but a few: "
        f"its pools are then used again. Or {leave_out}."
    )
