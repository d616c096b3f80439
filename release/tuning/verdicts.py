"""What the trials say about each design, and about the policy."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import Any

from scipy.special import betaincinv

from audit.policy.design import Pooled
from audit.policy.plan import Plan
from release.tuning.candidates import Candidate
from release.tuning.trials import Trial

RELIABLE = 0.9
WORTH_ASKING = 0.5
FIGURES = ("risk", "estimated_risk", "shift", "se_ratio", "curve_error")


@dataclass
class Tried:
    candidate: Candidate
    plan: Plan
    trials: list[Trial] = field(default_factory=list)

    @property
    def chance(self) -> float:
        return sum(not trial.failures for trial in self.trials) / len(self.trials)

    @property
    def chance_interval(self) -> tuple[float, float]:
        """Clopper and Pearson's 95% interval."""
        count = len(self.trials)
        passes = round(self.chance * count)
        low = betaincinv(passes, count - passes + 1, 0.025) if passes else 0.0
        return float(low), float(betaincinv(passes + 1, count - passes, 0.975)) if passes < count else 1.0

    @property
    def failures(self) -> Counter[str]:
        return Counter(rule for trial in self.trials for rule in trial.failures)

    @property
    def pool_size(self) -> int:
        """0 for a synthetic design, which is there for comparison."""
        return self.candidate.design.pool_size if isinstance(self.candidate.design, Pooled) else 0

    def typical(self, figure: str) -> float | None:
        values = [value for trial in self.trials if (value := getattr(trial, figure)) is not None]
        return float(median(values)) if values else None

    def preference(self) -> tuple[float, ...]:
        """The largest pools first, then the likeliest to pass, the least risk and the smallest shift."""
        return -self.pool_size, -self.chance, (self.typical("risk") or 0) // 0.01, self.typical("shift") or 0

    def to_dict(self) -> dict[str, Any]:
        return {
            "label": self.candidate.label,
            "design": self.candidate.design.model_dump(mode="json"),
            "rounding": self.candidate.rounding,
            "trials": len(self.trials),
            "chance": self.chance,
            "chance_interval": self.chance_interval,
            **{figure: self.typical(figure) for figure in FIGURES},
            "failures": dict(self.failures.most_common()),
        }


def recommend(designs: Sequence[Tried], trials: int) -> Tried | None:
    """The largest pools that pass reliably; failing that, the design that passes most often, if it mostly does."""
    tested = [one for one in designs if len(one.trials) >= trials and one.chance >= WORTH_ASKING]
    reliable = [one for one in tested if one.chance >= RELIABLE]
    if reliable:
        return min(reliable, key=Tried.preference)
    return min(tested, key=lambda one: (-one.chance, one.preference()), default=None)


def binding_rule(designs: Sequence[Tried]) -> dict[str, Any]:
    """The rule that stops the design that came nearest, and how many designs each rule stops."""
    everywhere = sum((one.failures for one in designs), Counter[str]())

    def distance(one: Tried) -> tuple[float, ...]:
        return -one.chance, one.failures.total() / len(one.trials), -max(map(everywhere.__getitem__, one.failures))

    nearest = min(designs, key=distance)
    rule = max(nearest.failures, key=lambda name: (nearest.failures[name], everywhere[name]))
    stops = Counter(name for one in designs for name, count in one.failures.items() if 2 * count > len(one.trials))
    return {
        "rule": rule,
        "nearest": nearest.candidate.label,
        "message": next(trial.failures[rule] for trial in nearest.trials if rule in trial.failures),
        "stops": dict(stops.most_common()),
    }
