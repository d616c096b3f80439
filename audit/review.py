"""The table of rules, and the audit that applies them."""

from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any

from audit.evidence.bundle import Evidence, once
from audit.findings import CannotJudge, Finding, Judgement, Status
from audit.policy.model import Policy, in_words
from audit.rules import (
    columns,
    conclusions,
    convergence,
    data_free,
    designs,
    filters,
    identifiers,
    integrity,
    k_anonymity,
    l_diversity,
    max_copied_share,
    max_curve_error,
    max_dated_share,
    max_epsilon,
    max_forced_sensitive_share,
    max_forced_share,
    max_imputed_shift,
    max_lone_share,
    max_reconstructed,
    max_se_ratio,
    max_shift,
    max_uniform_share,
    max_unpooled_share,
    min_cell,
    min_changed_people,
    min_ci_overlap,
    min_events_per_term,
    min_match_rate,
    min_pool_size,
    min_risk_set,
    perturbation_days,
    risk_set_rounding,
    sensitive,
)

ALWAYS: dict[str, tuple[Callable[[Evidence], Judgement], str]] = {
    "designs": (designs.check, "The policy allows this kind of extract."),
    "columns": (columns.check, "The extract has the declared columns, and no others."),
    "identifiers": (identifiers.check, "No name, record number, address or full date leaves."),
    "integrity": (integrity.check, "Every row is true to the cohort and to the declared design."),
    "convergence": (convergence.check, "The model can be fitted, at the site and from the extract."),
    "conclusions": (conclusions.check, "A reader is told where the extract changes a conclusion."),
}
RULES: dict[str, Callable[[Evidence, Any], Judgement]] = {
    "min_risk_set": min_risk_set.check,
    "min_pool_size": min_pool_size.check,
    "perturbation_days": perturbation_days.check,
    "risk_set_rounding": risk_set_rounding.check,
    "min_cell": min_cell.check,
    "k_anonymity": k_anonymity.check,
    "l_diversity": l_diversity.check,
    "max_unpooled_share": max_unpooled_share.check,
    "max_reconstructed": max_reconstructed.check,
    "max_lone_share": max_lone_share.check,
    "max_forced_share": max_forced_share.check,
    "max_forced_sensitive_share": max_forced_sensitive_share.check,
    "max_dated_share": max_dated_share.check,
    "max_uniform_share": max_uniform_share.check,
    "max_copied_share": max_copied_share.check,
    "min_events_per_term": min_events_per_term.check,
    "min_changed_people": min_changed_people.check,
    "max_epsilon": max_epsilon.check,
    "max_shift": max_shift.check,
    "max_se_ratio": max_se_ratio.check,
    "min_ci_overlap": min_ci_overlap.check,
    "max_curve_error": max_curve_error.check,
    "min_match_rate": min_match_rate.check,
    "max_imputed_shift": max_imputed_shift.check,
}
# They take over half of a large audit. The first core takes back what is not begun when it runs out of work.
ON_ANOTHER_CORE = ("max_forced_sensitive_share", "max_lone_share", "identifiers", "min_cell", "max_dated_share")
MOST_AT_ONCE = 2_000_000  # With more people, memory is scarcer than time.


def review(evidence: Evidence) -> tuple[Finding, ...]:
    """A finding for each rule that always applies, and each that the policy states."""
    findings = _findings(evidence)
    elsewhere = ON_ANOTHER_CORE if len(evidence.cohort) <= MOST_AT_ONCE else ()
    with ThreadPoolExecutor(1) as beside:
        apart = {rule: beside.submit(findings[rule]) for rule in elsewhere if rule in findings}
        here = {rule: find() for rule, find in findings.items() if rule not in apart}
        here |= {rule: findings[rule]() for rule in reversed(apart) if apart[rule].cancel()}
    return tuple(here[rule] if rule in here else apart[rule].result() for rule in findings)


def first_failure(evidence: Evidence, order: Sequence[str], waived: Collection[str]) -> Finding | None:
    """Apply the rules in this order, and then the others, until one fails."""
    findings = _findings(evidence)
    found = (findings[rule]() for rule in dict.fromkeys([*order, *findings]) if rule in findings.keys() - set(waived))
    return next((finding for finding in found if finding.status is Status.FAIL), None)


def _findings(evidence: Evidence) -> dict[str, Callable[[], Finding]]:
    def finding(rule: str, demand: str, check: Callable[..., Judgement], *limit: Any) -> Finding:
        return once(evidence.memo, ("finding", rule), lambda: Finding(rule, demand, _apply(check, evidence, *limit)))

    limits = evidence.policy.limits()
    if evidence.plan.design.kind == "private-table":
        demands = {rule: demand for rule, (_, demand) in ALWAYS.items()}
        demands |= {rule: in_words(rule, limits[rule]) for rule in RULES if limits[rule] is not None}
        return {rule: partial(finding, rule, *own) for rule, own in data_free.in_place_of(demands).items()}
    always = {rule: partial(finding, rule, demand, check) for rule, (check, demand) in ALWAYS.items()}
    if evidence.apart is not None:
        always["filters"] = partial(finding, "filters", filters.DEMAND, filters.check)
    stated = {
        rule: partial(finding, rule, in_words(rule, limits[rule]), check, limits[rule])
        for rule, check in RULES.items()
        if limits[rule] is not None
    }
    if evidence.cohort.sensitive:
        stated["sensitive"] = partial(finding, "sensitive", sensitive.DEMAND, sensitive.check)
    return {**always, **stated}


def failed_rules(findings: tuple[Finding, ...]) -> tuple[str, ...]:
    return tuple(finding.rule for finding in findings if finding.status is Status.FAIL)


def not_applied(policy: Policy) -> tuple[str, ...]:
    return tuple(rule for rule in RULES if policy.limits()[rule] is None)


def _apply(check: Callable[..., Judgement], *arguments: Any) -> Judgement:
    try:
        return check(*arguments)
    except CannotJudge as error:
        return Judgement(Status.FAIL, f"It cannot be checked. {error}", "Not met.", "Mend that, and check again.")
