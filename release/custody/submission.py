"""What the engine hands over once the audit is done, and what it gets back."""

import secrets
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from release.signing.manifest import Edition, Manifest
from release.signing.rendered import Rendered

UNMISTAKABLE = "23456789abcdefghjkmnpqrstuvwxyz"


def new_release_id() -> str:
    """The UTC date and time, then four random characters: 20300131-090000-k7mq."""
    return f"{datetime.now(UTC):%Y%m%d-%H%M%S}-{''.join(secrets.choice(UNMISTAKABLE) for _ in range(4))}"


@dataclass(frozen=True)
class Submission:
    """An audited extract.

    `files` are the outgoing files and `dossier` the private ones, both without their report. `cohort` and
    `request_key` are keyed hashes; the second is the same whenever the same command is repeated. `related` names
    earlier releases of the same people, and `failed` the rules that failed.
    """

    release_id: str
    title: str
    purpose: str
    requester: str
    recipient: str
    policy: str
    design: str
    passed: bool
    roles: tuple[str, ...]
    files: Mapping[str, bytes] = field(repr=False)
    dossier: Mapping[str, bytes] = field(repr=False)
    footprint: bytes | None = field(repr=False)
    cohort: str
    related: tuple[str, ...]
    failed: tuple[str, ...]
    request_key: str
    render: Callable[[Edition, Manifest], str | Rendered]
    dataset: str | None = None
    dataset_version: int | None = None
    project: str | None = None
    columns: tuple[str, ...] = ()


@dataclass(frozen=True)
class Outcome:
    """`verdict` is the release's state. `out` is where it is, or will be once signed off; else None."""

    release_id: str
    verdict: str
    dossier: Path
    out: Path | None
    awaiting: tuple[str, ...]
