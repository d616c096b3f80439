"""What differs between two submissions, as their dossiers tell it."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from release.custody.frozen import dossier_file
from release.reading.documents import parse_document
from release.report.codebook import EXTRACT
from release.site.home import Home
from release.site.ledger.records import Record

REQUEST = "request.yaml"
FILES = ("cohort.file", "extract.file", "extract.members")


@dataclass(frozen=True)
class Change:
    """`key` is the request's. For `people` and `data`, the cohort and the extract themselves, no value is given."""

    key: str
    before: str | None
    after: str | None


def changes(home: Home, earlier: Record, later: Record) -> list[Change]:
    old, new = settings(home, earlier), settings(home, later)
    found = [Change(key, old.get(key), new.get(key)) for key in old | new if old.get(key) != new.get(key)]
    if earlier.cohort != later.cohort:
        found.append(Change("people", None, None))
    if earlier.files and later.files and earlier.files.get(EXTRACT) != later.files.get(EXTRACT):
        found.append(Change("data", None, None))
    return found


def settings(home: Home, record: Record) -> dict[str, str]:
    """The request, flattened. Files go by their names alone, since a visitor is told no path."""
    document = parse_document(dossier_file(home, record, REQUEST), REQUEST).data if REQUEST in record.dossier else {}
    flat = {key: re.split(r"[/\\]", value)[-1] if key in FILES else value for key, value in _flat(document, "")}
    return {key: value for key, value in flat.items() if key not in ("format", "requester")} | {"policy": record.policy}


def _flat(section: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
    for key, value in section.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{prefix}{key}.")
        elif value is not None:
            yield f"{prefix}{key}", ", ".join(map(str, value)) if isinstance(value, list) else str(value)
