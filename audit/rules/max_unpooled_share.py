"""A share of at most N of cases can be picked out of their row's sums, by someone who knows the quasi-identifiers."""

from audit.evidence.bundle import Evidence
from audit.evidence.exposure import exposure
from audit.findings import AUTO, Judgement, caution, judge, listed, not_applicable
from audit.risk.unpooling import SAMPLED, Unpooling


def check(evidence: Evidence, limit: float) -> Judgement:
    if evidence.trace.pools is None:
        return not_applicable("This design has no pools.")
    found = exposure(evidence)
    seen = f"Knowing the quasi-identifiers, someone could pick out {in_percent(found.declared)}."
    if found.everything is not found.declared:
        seen += f" Knowing every covariate, {in_percent(found.everything)}."
    if evidence.history.sums:
        seen += " Sums released earlier on the same pools are counted in."
    judgement = judge(
        found.declared.upper <= limit,
        seen=seen,
        public="Few enough cases can be picked out.",
        cure=f"Round the sums of {listed(found.finest)} with design.round, top-code, or leave one out. {AUTO}",
        share=found.declared.share,
        upper=found.declared.upper,
        share_all_covariates=found.everything.share,
        upper_all_covariates=found.everything.upper,
    )
    if found.everything.upper > limit:
        return caution(judgement, "Someone who knew every covariate could pick out more cases than the limit.")
    return judgement


def in_percent(unpooling: Unpooling) -> str:
    how = "with 95% confidence" if unpooling.method == SAMPLED else "by a cautious approximation"
    bound = "" if unpooling.exact else f" (at most {unpooling.upper:.1%}, {how})"
    return f"{unpooling.share:.1%} of the cases{bound}"
