"""Building and auditing trial extracts. Their draws owe nothing to the site's secret, so none can be shopped for."""

from dataclasses import dataclass, field

from audit.evidence.bundle import Evidence, Memo, if_known
from audit.evidence.exposure import exposure
from audit.evidence.history import History
from audit.findings import Status
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.review import review
from audit.risk.earlier import Earlier
from audit.tables.cohort import Cohort
from estimators.core.arrays import Tokens
from estimators.core.errors import InputError
from release.designs.draws import Draws
from release.designs.kinds import BUILDERS
from release.site.keyed import Key

CANNOT_BE_BUILT = "cannot be built"
SAME_POOLS = ("pool_size", "controls", "match", "within", "order")


@dataclass(frozen=True)
class Trial:
    """`failures` maps each failed rule to its message. A figure is None where it could not be worked out."""

    failures: dict[str, str]
    risk: float | None = None
    shift: float | None = None
    se_ratio: float | None = None
    curve_error: float | None = None
    estimated_risk: float | None = None  # `risk` is what the rule judges, which may be a cautious bound on this.


@dataclass(frozen=True)
class Trials:
    """A task for `run_replicates`. Each item is a trial's number, and the plans to try on that draw."""

    cohort: Cohort
    tokens: Tokens
    policy: Policy
    earlier: tuple[Earlier, ...]
    seed: int
    cohort_memo: Memo = field(default_factory=dict, repr=False)

    def __call__(self, item: tuple[int, tuple[Plan, ...]]) -> list[Trial]:
        number, plans = item
        draws = Draws(Key(f"trial {self.seed} {number}".encode()), self.tokens, self.cohort)
        return [self._try(plan, draws) for plan in plans]

    def _try(self, plan: Plan, draws: Draws) -> Trial:
        try:
            built = BUILDERS[plan.design.kind](self.cohort, plan, self.policy, draws)
        except InputError as error:
            return Trial({CANNOT_BE_BUILT: str(error)})
        history = History(tuple(release for release in self.earlier if not _repeats(plan, release)))
        evidence = Evidence(self.policy, plan, self.cohort, built.data, built.members, history, {}, self.cohort_memo)
        return Trial(
            {finding.rule: finding.message for finding in review(evidence) if finding.status is Status.FAIL},
            if_known(lambda: _risk(evidence)),
            if_known(lambda: float(evidence.comparison.shift.max())),
            if_known(lambda: float(evidence.comparison.se_ratio.max())),
            if_known(lambda: evidence.curves.error),
            if_known(lambda: _risk(evidence, "share")),
        )


def _repeats(plan: Plan, release: Earlier) -> bool:
    """The keyed draw would give the earlier release's very pools again, though a trial draw does not."""
    own, earlier = plan.design.model_dump(mode="json"), release.recipe.get("design")
    return earlier is not None and all(own.get(key) == earlier[key] for key in SAME_POOLS)


def _risk(evidence: Evidence, figure: str = "upper") -> float:
    copies = evidence.trace.copies
    return float(getattr(exposure(evidence).declared, figure)) if copies is None else copies.share
