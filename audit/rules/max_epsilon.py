"""The private tables of any one person cost at most N in all, over the whole ledger."""

from audit.evidence.bundle import Evidence
from audit.evidence.spending import total
from audit.findings import CannotJudge, Judgement, counted, judge, not_applicable
from audit.policy.design import PrivateTable


def check(evidence: Evidence, limit: float) -> Judgement:
    design, spending = evidence.plan.design, evidence.history.spending
    if not isinstance(design, PrivateTable):
        return not_applicable("Only a private table has an ε. This design has no formal guarantee.")
    if spending is None:
        raise CannotJudge("The ledger's earlier tables were not read.")
    before, after = total(spending.others), total([*spending.others, design.epsilon])
    room, left = max(total([limit, -before]), 0), max(total([limit, -after]), 0)
    seen = f"This table costs ε = {design.epsilon:g}{', which is paid' if spending.is_paid else ''}."
    if spending.others:
        seen += f" These people have spent {before:g} on {counted(len(spending.others), 'other table')}."
    seen += f" That makes {after:g} of {limit:g}"
    seen += f", and leaves {left:g}." if after <= limit else f", and only {room:g} is left."
    cure = f"Ask for epsilon: {room:g} or less." if room >= 0.01 else "An earlier table can be had again for nothing."
    if spending.others:
        cure += (
            " `poolgate ledger budget` lists the tables. Files that share an identifier count as the same people, so "
            "give unrelated cohorts identifiers of their own."
        )
    # What was spent tells whose identifiers the files share, so it stays at the site.
    public = f"This table costs ε = {design.epsilon:g}, and the total is within the budget."
    return judge(after <= limit, seen=seen, public=public, cure=cure, epsilon=design.epsilon, spent=after, left=left)
