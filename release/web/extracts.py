"""The very extract that would leave, for a reviewer: its bytes, some of its rows, and what each column means."""

import csv
import io
import json
from dataclasses import dataclass
from itertools import islice

from audit.tables.cell_guard import unguard
from release.custody.frozen import frozen_file, released_files
from release.custody.refusal import NotAllowed
from release.report.codebook import CODEBOOK, EXTRACT
from release.site.home import Home
from release.site.ledger.records import Record, State


@dataclass(frozen=True)
class Meaning:
    name: str
    label: str | None
    meaning: str


def extract_bytes(home: Home, record: Record) -> bytes:
    if record.state is State.PENDING:
        return frozen_file(home, record, EXTRACT)
    return released_files(home, record)[EXTRACT]


def extract_rows(home: Home, record: Record, skip: int, most: int) -> list[list[str]]:
    """The header, then the rows. There are none of an extract that cannot leave."""
    try:
        data = extract_bytes(home, record)
    except NotAllowed:
        return []
    rows = csv.reader(io.TextIOWrapper(io.BytesIO(data), "utf-8-sig", newline=""))
    return [[unguard(cell) for cell in row] for row in (next(rows), *islice(rows, skip, skip + most))]


def meanings(home: Home, record: Record) -> list[Meaning]:
    """From the codebook that leaves with it. A refusal has none."""
    if CODEBOOK not in record.files:
        return []
    fields = json.loads(frozen_file(home, record, CODEBOOK))["resources"][0]["schema"]["fields"]
    return [Meaning(unguard(field["name"]), field.get("title"), field["description"]) for field in fields]
