"""What `design.auto` chose, and why."""

from dataclasses import dataclass
from typing import Any

from audit.evidence.bundle import Evidence, if_known
from audit.findings import counted, rounded_up
from audit.policy.design import Pooled

REASONS = {
    "min_pool_size": "had too few people in a row",
    "max_unpooled_share": "let cases be picked out",
    "max_lone_share": "showed one person alone",
    "max_reconstructed": "could be solved for people",
    "max_forced_share": "gave away more with earlier releases",
    "max_forced_sensitive_share": "gave sensitive values away",
    "min_cell": "left too few at some level",
    "max_curve_error": "gave a poor survival curve",
    "convergence": "could not be fitted",
    "max_se_ratio": "lost too much precision",
    "max_shift": "moved an estimate too far",
    "min_ci_overlap": "moved an estimate too far",
}


@dataclass(frozen=True)
class Choice:
    """Where nothing passed, `design` came nearest: `rule` and `columns` bind, and `change` is what would work."""

    design: Pooled
    left_open: tuple[str, ...]
    tried: int
    stopped_by: dict[str, int]
    rule: str | None = None
    columns: tuple[str, ...] = ()
    change: str | None = None
    edits: dict[str, Any] | None = None  # The keys that make that change, if it was tried.

    def words(self, evidence: Evidence) -> str:
        """Fit for the outgoing edition: the cost is a rounded bound."""
        steps = ", ".join(f"{evidence.plan.label(term)} to {step:g}" for term, step in self.design.round.items())
        design = f"pools of {self.design.pool_size}, {counted(self.design.controls, 'control')} for each case, and "
        design += f"sums rounded: {steps}" if steps else "exact sums"
        why = "; ".join(f"{count} {REASONS.get(rule, 'broke another rule')}" for rule, count in self.stopped_by.items())
        tried = counted(self.tried, "design was", "designs were")
        if self.rule is not None:
            return f"{tried} tried, and none met every rule ({why}). The nearest had {design}."
        said = f"poolgate chose {design}. {tried} tried, the most informative first"
        said += f", and this was the first to meet every rule ({why})." if why else "."
        if (ratio := if_known(lambda: float(evidence.comparison.se_ratio.max()))) is not None:
            said += f" The cost: standard errors are up to {rounded_up(ratio, 0.25):g} times the site's own."
        return said

    def to_dict(self, evidence: Evidence) -> dict[str, Any]:
        binding = {"rule": self.rule, "columns": [*self.columns], "change": self.change, "edits": self.edits}
        return {
            "chosen": self.design.model_dump(mode="json", include={"controls", "pool_size", "round"}),
            "left_open": [*self.left_open],
            "tried": self.tried,
            "stopped_by": self.stopped_by,
            "binding": self.rule and binding,
            "words": self.words(evidence),
        }
