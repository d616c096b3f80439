"""What a builder hands to the audit."""

from dataclasses import dataclass, field
from typing import Any

from release.designs.reuse import Precedent


@dataclass(frozen=True)
class Built:
    """The bytes of extract.csv and members.csv. `cases_left_out` counts, by reason, the cases that are not in it."""

    data: bytes
    members: bytes | None
    cases_left_out: dict[str, int] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    reading: dict[str, Any] = field(default_factory=dict)
    precedent: Precedent | None = None
    case_weight: float = 1.0
