"""The manifest that a report embeds, so that its signatures cover the whole folder."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Literal

from pydantic import TypeAdapter, ValidationError

from release.site.ledger.entries import Checkpoint
from release.site.storage import json_bytes

ATTACHMENT = "manifest.json"
REPORT = "report.pdf"
POLICY = "policy.yaml"
CONDITIONS = "Conditions: "  # In a signature's reason, after the role.
SITE_FIELD = "site"
Edition = Literal["outgoing", "full", "recall"]


@dataclass(frozen=True)
class Manifest:
    """`verdict` is the audit's, which never changes: a report that passed is released once every role has signed.

    `time` is in UTC, as 2030-01-31T09:00:00Z. `files` maps every other file in the folder to its SHA-256.
    """

    release_id: str
    site: str
    time: str
    edition: Edition
    verdict: Literal["passed", "refused"]
    requester: str
    roles: tuple[str, ...]
    files: Mapping[str, str]
    checkpoint: Checkpoint
    format: Literal[1] = 1

    @property
    def signing_roles(self) -> tuple[str, ...]:
        """The roles that sign this edition. The site alone signs a dossier."""
        return self.roles if self.edition == "outgoing" else ()

    def to_bytes(self) -> bytes:
        return json_bytes({"format": self.format, **asdict(self)})

    @classmethod
    def from_bytes(cls, data: bytes) -> "Manifest":
        try:
            return TypeAdapter(cls).validate_json(data)
        except ValidationError as error:
            newer = any(one["loc"] == ("format",) for one in error.errors())
            raise ValueError("it is in a newer format, so upgrade poolgate" if newer else "it is malformed") from error


def role_field(slot: int) -> str:
    """The name of the box, and of the signature field, for a policy's role."""
    return f"role-{slot}"
