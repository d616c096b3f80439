"""One line of the ledger, and the checkpoint that names it."""

import json
import re
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from datetime import UTC, datetime
from enum import StrEnum
from typing import Any

from estimators.core.errors import InputError
from release.site.storage import sha256

FORMAT = 1
GENESIS = "0" * 64
UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


class LedgerError(InputError):
    """The ledger cannot be reached, or cannot be relied on."""


class Event(StrEnum):
    """The events that the ledger itself understands. Callers may append others."""

    SUBMITTED = "submitted"
    REFUSED = "refused"
    APPROVED = "approved"
    OBJECTED = "objected"
    RELEASED = "released"
    REJECTED = "rejected"
    RETURNED = "returned"
    WITHDRAWN = "withdrawn"
    PUBLISHED = "published"
    ARCHIVED = "archived"
    ARCHIVE_RENEWED = "archive-renewed"
    SITE_CREATED = "site-created"
    KEYS_ROTATED = "keys-rotated"
    KEY_REVOKED = "key-revoked"
    SETTINGS_CHANGED = "settings-changed"
    FLOOR_CHANGED = "floor-changed"
    REVIEWER_ADDED = "reviewer-added"
    REVIEWER_DEACTIVATED = "reviewer-deactivated"


REGISTER = (Event.REVIEWER_ADDED, Event.REVIEWER_DEACTIVATED)
SITE_EVENTS = (
    Event.SITE_CREATED,
    Event.KEYS_ROTATED,
    Event.KEY_REVOKED,
    Event.SETTINGS_CHANGED,
    Event.FLOOR_CHANGED,
    *REGISTER,
)


@dataclass(frozen=True)
class Checkpoint:
    """An entry's number and hash. Kept elsewhere, it shows that the ledger once reached that far."""

    sequence: int
    hash: str

    def __str__(self) -> str:
        return f"{self.sequence}:{self.hash}"

    @classmethod
    def parse(cls, text: str) -> "Checkpoint | None":
        found = re.fullmatch(r"([1-9][0-9]{0,17}):([0-9a-f]{64})", text.strip().lower())
        return cls(int(found[1]), found[2]) if found else None


@dataclass(frozen=True)
class Entry:
    format: int
    sequence: int
    time: str
    event: str
    release_id: str | None
    actor: str | None
    details: Mapping[str, Any]
    previous: str
    signer: str
    hash: str = ""
    signature: str = ""

    @property
    def checkpoint(self) -> Checkpoint:
        return Checkpoint(self.sequence, self.hash)

    def digest(self) -> str:
        """What `hash` should be."""
        body = {name: value for name, value in vars(self).items() if name not in ("hash", "signature")}
        return sha256(canonical(body).encode())

    def to_json(self) -> dict[str, Any]:
        return asdict(self)


def canonical(document: Any) -> str:
    return json.dumps(document, sort_keys=True, separators=(",", ":"), default=repr)


def storable(text: str | None) -> str | None:
    """The text, with a mark for each character that a database or UTF-8 cannot hold."""
    return text and UNSTORABLE.sub("\ufffd", text)


def now() -> str:
    return f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ}"
