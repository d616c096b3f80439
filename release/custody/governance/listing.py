"""Finding releases by what left and where it went."""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

from estimators.core.errors import InputError
from release.custody.frozen import frozen_file
from release.site.home import Home
from release.site.ledger.records import Record
from release.site.names import person

CODEBOOK = "datapackage.json"  # Its own module brings pandas, which a list does without.


@dataclass(frozen=True)
class Wanted:
    """A recipient is found by any part of the name, and the rest by the whole."""

    dataset: str | None = None
    project: str | None = None
    recipient: str | None = None
    column: str | None = None

    def among(self, home: Home, records: Iterable[Record]) -> Iterator[Record]:
        for record in records:
            names = (self.dataset, record.dataset), (self.project, record.project)
            if any(wanted and person(wanted) != person(name or "") for wanted, name in names):
                continue
            if self.recipient and person(self.recipient) not in person(record.recipient):
                continue
            record = with_columns(home, record)
            if not self.column or person(self.column) in map(person, record.columns or ()):
                yield record


def with_columns(home: Home, record: Record) -> Record:
    """The entries of 0.1.0 name no columns, but its codebooks do."""
    if record.columns is None and CODEBOOK in record.files:
        with suppress(InputError, KeyError, ValueError):
            plan = json.loads(frozen_file(home, record, CODEBOOK))["poolgate"]["plan"]
            return replace(record, columns=tuple(plan["sources"]))
    return record
