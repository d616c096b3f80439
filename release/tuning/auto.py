"""`design.auto`: go down the ladder of designs, and take the first that meets every rule on the site's own draw."""

from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from typing import cast

from audit.evidence.bundle import Evidence
from audit.findings import Finding
from audit.policy.design import Pooled
from audit.review import first_failure
from estimators.core.errors import InputError
from release.custody.case import Case
from release.designs.built import Built
from release.intake.plan import make_plan
from release.tuning.ladder import ladder

MOST_TRIED = 80
MOST_REFITS = 8  # Designs set aside for their estimates. Going on would be shopping for a draw that happens to agree.
ESTIMATES = ("max_shift", "min_ci_overlap")
# Cheap rules come first, and so do those that rule out many designs at once.
ORDER = (
    "filters", "min_pool_size", "min_cell", "perturbation_days", "max_reconstructed", "max_curve_error",
    "convergence", "max_se_ratio", "max_forced_sensitive_share", "max_forced_share", "max_lone_share",
    "max_unpooled_share", *ESTIMATES,
)  # fmt: skip
# Given a design that failed a rule, whether another would too. A rule that is not here fails whatever is chosen.
ALSO_FAILS: dict[str, Callable[[Pooled, Pooled], bool]] = {
    "min_pool_size": lambda failed, other: other.pool_size <= failed.pool_size,
    "min_cell": lambda failed, other: other.pool_size == failed.pool_size,
    "max_curve_error": lambda failed, other: other.pool_size == failed.pool_size,
    "max_reconstructed": lambda failed, other: _same_rows(failed, other),
    "max_forced_share": lambda failed, other: _same_rows(failed, other),
    "max_forced_sensitive_share": lambda failed, other: _same_rows(failed, other),
    "max_dated_share": lambda failed, other: other.pool_size == failed.pool_size,
    "convergence": lambda failed, other: _same_rows(failed, other),
    "max_se_ratio": lambda failed, other: _same_rows(failed, other) and _same_sums(failed, other),
    "max_lone_share": lambda failed, other: _same_sums(failed, other),
    "max_unpooled_share": lambda failed, other: _same_sums(failed, other),
    **dict.fromkeys(ESTIMATES, lambda failed, other: _same_rows(failed, other)),
}
FAR_OFF = 1.15  # A standard error this many times the limit is not mended by rounding.


@dataclass
class Search:
    """`passed` is the chosen design's extract. Failing that, `nearest` is the design that met the most rules."""

    tried: int = 0
    stopped_by: Counter[str] = field(default_factory=Counter)
    passed: tuple[Built, Evidence] | None = None
    nearest: Pooled | None = None


def search(case: Case, step: Callable[[str], None], most: int = MOST_TRIED, waived: Collection[str] = ()) -> Search:
    """`waived` rules are passed over, to learn what the others allow. Nothing is released from such a search."""
    asked, found, reached = cast(Pooled, case.request.design), Search(), (-1, 0.0)
    terms = make_plan(case.request, case.policy, case.intake).terms
    rungs, unbuilt = ladder(asked, case.intake.cohort, terms, case.policy, case.past.releases), None
    while rungs and found.tried < most and sum(found.stopped_by[rule] for rule in ESTIMATES) < MOST_REFITS:
        rung = rungs.pop(0)
        found.tried += 1
        if found.tried % 10 == 0:
            step(f"Looking for a design: {found.tried} tried")
        try:
            built, evidence = case.build(rung)
        except InputError as error:
            unbuilt, rungs = error, [other for other in rungs if not _same_rows(rung, other)]
            continue
        evidence = replace(evidence, hasty=True)
        if (failure := first_failure(evidence, ORDER, waived)) is None:
            found.passed = built, evidence
            return found
        found.stopped_by[failure.rule] += 1
        figures = failure.judgement.figures
        place = ORDER.index(failure.rule) if failure.rule in ORDER else len(ORDER)
        if (progress := (place, -figures.get("upper", figures.get("largest", 0)))) > reached:
            reached, found.nearest = progress, rung
        rungs = [other for other in rungs if not _also_fails(failure, rung, other, evidence)]
    if found.nearest is None and unbuilt is not None:
        raise unbuilt
    return found


def _also_fails(failure: Finding, failed: Pooled, other: Pooled, evidence: Evidence) -> bool:
    limit, ratio = evidence.policy.utility.max_se_ratio or 0, failure.judgement.figures.get("largest", 0)
    if failure.rule == "max_se_ratio" and ratio > FAR_OFF * limit:
        return _same_rows(failed, other)
    return failure.rule not in ALSO_FAILS or ALSO_FAILS[failure.rule](failed, other)


def _same_rows(one: Pooled, other: Pooled) -> bool:
    return (one.pool_size, one.controls) == (other.pool_size, other.controls)


def _same_sums(one: Pooled, other: Pooled) -> bool:
    return (one.pool_size, one.round) == (other.pool_size, other.round)
