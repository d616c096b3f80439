"""What the ledger holds of a release once it is out."""

from dataclasses import dataclass
from enum import StrEnum


class Sequel(StrEnum):
    RECALLED = "recalled"
    NOTICE_SIGNED = "notice-signed"
    DESTROYED = "destruction-confirmed"
    INCIDENT = "incident-recorded"


@dataclass(frozen=True)
class Recall:
    """`notice` is the SHA-256 of the signed notice, once there is one."""

    by: str
    role: str
    time: str
    reason: str
    destroy_by: str
    notice: str | None = None


@dataclass(frozen=True)
class Destruction:
    """`confirmed_by` speaks for the recipient. `evidence` is their certificate, by its name and place in the vault."""

    confirmed_by: str
    destroyed_on: str
    time: str
    recorded_by: str | None
    evidence: dict[str, str] | None


@dataclass(frozen=True)
class Incident:
    description: str
    occurred_on: str
    time: str
    recorded_by: str | None
