"""A share of at most N of synthetic rows copy a real person."""

from audit.evidence.bundle import Evidence
from audit.findings import Judgement, judge, not_applicable


def check(evidence: Evidence, limit: float) -> Judgement:
    copies = evidence.trace.copies
    if copies is None:
        return not_applicable("The rows are not synthetic.")
    share = float(copies.mean())
    return judge(
        share <= limit,
        seen=f"{int(copies.sum()):,} of {len(copies):,} rows ({share:.2%}) match a real person whom few resemble.",
        public="Few enough rows match a real person.",
        cure="Raise design.min_leaf, or band the columns.",
        share=share,
    )
