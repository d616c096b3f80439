"""A share of at most N of synthetic rows copy a real person."""

from audit.evidence.bundle import Evidence
from audit.findings import Judgement, caution, judge, listed, not_applicable

NOTABLY_NEARER = 1 / 3


def check(evidence: Evidence, limit: float) -> Judgement:
    copies = evidence.trace.copies
    if copies is None:
        return not_applicable("The rows are not synthetic.")
    seen = "No more rows match a real person than other real people do."
    if copies.share:
        seen = f"Beyond chance, {copies.share:.1%} of rows lie close to one real person in {listed(copies.columns, 8)}."
    judgement = judge(
        copies.share <= limit,
        seen=seen,
        public="Few enough rows lie close to a real person.",
        cure="Raise design.min_leaf, or band those columns. Rows made elsewhere must be drawn from a model: "
        "real ones with noise added are still real.",
        share=copies.share,
    )
    if copies.nearer > NOTABLY_NEARER:
        return caution(judgement, "The rows lie nearer to real people than chance, so may show who took part.")
    return judgement
