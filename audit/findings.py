"""What a rule says about an extract."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from typing import Any

AUTO = "With design.auto: true, and controls and pool_size left out, poolgate looks for a design that passes."


class Status(StrEnum):
    PASS = "pass"
    WARN = "warn"
    FAIL = "fail"
    NOT_APPLICABLE = "not_applicable"


class CannotJudge(Exception):
    """The evidence that a rule needs is absent or unreadable, so the rule fails."""


@dataclass(frozen=True)
class Judgement:
    """`seen` is for the site alone. `public` goes in the outgoing report: no extreme, small count or exact estimate."""

    status: Status
    seen: str
    public: str
    cure: str = ""
    caution: str = ""
    figures: Mapping[str, float] = field(default_factory=dict)


def judge(met: bool, *, seen: str, public: str, cure: str, **figures: float) -> Judgement:
    if met:
        return Judgement(Status.PASS, seen, public, figures=figures)
    return Judgement(Status.FAIL, seen, "Not met.", cure, figures=figures)


def not_applicable(reason: str) -> Judgement:
    return Judgement(Status.NOT_APPLICABLE, reason, reason)


@dataclass(frozen=True)
class Finding:
    """A rule, its demand in words, and the judgement."""

    rule: str
    demand: str
    judgement: Judgement

    @property
    def status(self) -> Status:
        return self.judgement.status

    @property
    def message(self) -> str:
        if self.status is not Status.FAIL:
            return self.judgement.seen
        return f"{self.judgement.seen} The rule: {self.demand} {self.judgement.cure}".strip()

    def to_dict(self) -> dict[str, Any]:
        return {
            "rule": self.rule,
            "status": self.status.value,
            "message": self.message,
            "limit": self.demand,
            "seen": self.judgement.seen,
            "public": self.judgement.public,
            "cure": self.judgement.cure,
            "figures": dict(self.judgement.figures),
        }


def counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def listed(items: Sequence[str], most: int = 4) -> str:
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def caution(judgement: Judgement, words: str) -> Judgement:
    """A pass that a reviewer should not take at face value. The words go in both editions."""
    if judgement.status is Status.FAIL:
        return judgement
    seen, public = f"{judgement.seen} {words}", f"{judgement.public} {words}"
    return replace(
        judgement, status=Status.WARN, seen=seen, public=public, caution=f"{judgement.caution} {words}".strip()
    )


def rounded_up(value: float, step: float) -> float:
    """A bound on a figure, for the outgoing report, from which the figure cannot be worked back."""
    return round(max(math.ceil(value / step), 1) * step, 10)
