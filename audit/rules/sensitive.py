"""A column that is declared sensitive is tested by some rule, or else the reader is told that it was not."""

from audit.evidence.bundle import Evidence
from audit.findings import Judgement, caution, judge, listed, not_applicable

DEMAND = "A column that is declared sensitive is tested, or a reader is told that it was not."


def check(evidence: Evidence) -> Judgement:
    declared, rules, trace = list(evidence.cohort.sensitive or ()), evidence.policy.disclosure, evidence.trace
    rule = "max_uniform_share" if trace.pools is not None else "l_diversity" if trace.records is not None else None
    if rule and getattr(rules, rule) is not None:
        tested = f"The rule {rule} tests the sensitive columns."
        return judge(True, seen=tested, public=tested, cure="")
    leaving = [name for name in declared if name in (*evidence.plan.sources, *evidence.cohort.outcome_columns)]
    if not leaving:
        return not_applicable("No sensitive column leaves.")
    why = f"the policy leaves out {rule}" if rule else "no rule on shared values applies to this design"
    said = "A sensitive column leaves."
    return caution(
        judge(True, seen=said, public=said, cure=""), f"Sensitive, and not tested: {listed(leaving)}; {why}."
    )
