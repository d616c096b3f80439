"""Which releases drew on these people? Footprints and censuses answer, so no identifier is stored for it.

Each footprint is read once, and a cohort is compared with the dataset once however often it was released.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np

from estimators.core.arrays import Tokens
from estimators.core.errors import InputError
from release.custody.frozen import dossier_file
from release.intake.holdings import Holding, Match
from release.reading.documents import parse_document
from release.site.footprints.census import CENSUS, read_census
from release.site.footprints.footprint import BYSTANDERS, Footprint, read_footprint
from release.site.home import Home
from release.site.ledger.records import Record


class Part(StrEnum):
    ROW = "row"
    SUM = "sum"
    NO_ROW = "no-row"
    COUNTED = "counted"
    UNKNOWN = "unknown"


WORDS = {
    Part.ROW: "They have a row of their own in it.",
    Part.SUM: "Their values are in a sum with other people's.",
    Part.NO_ROW: "No row is theirs, but their data went into the model or the totals that it was made from.",
    Part.COUNTED: "They were not sampled. They count only towards the cohort's totals and estimates.",
}
REQUEST = "request.yaml"
NO_CENSUS = "No row of it is a real person's, and the version that made it kept no list of its whole cohort."
UNSURE = "The identifier is in it, but nothing shows whether its file held this dataset's people or others."
LOST = "Its footprint is missing or altered. Restore the ledger from a backup."


def cohort_asked(home: Home, record: Record) -> dict[str, Any]:
    return dict(parse_document(dossier_file(home, record, REQUEST), REQUEST).data["cohort"])


@dataclass(frozen=True)
class Drawn:
    """`people` is how many of those sought had this part in the release."""

    record: Record
    part: Part
    people: int
    words: str


@dataclass
class Search:
    holding: Holding
    sought: Tokens
    _matches: dict[Any, Match | None] = field(default_factory=dict)
    _counted: dict[str, int] = field(default_factory=dict)
    _parts: dict[Any, tuple[Part, int, str] | None] = field(default_factory=dict)

    def through(self, releases: Sequence[Record]) -> Iterator[Drawn]:
        for record, sealed in self.holding.home.ledger.stored_footprints(releases):
            key = record.footprint, record.dataset, record.cohort, CENSUS in record.dossier
            try:
                if sealed is None:
                    raise InputError(LOST)
                if key not in self._parts:
                    footprint = read_footprint(self.holding.home.key, record.release_id, sealed)
                    self._parts[key] = self._part(record, footprint)
                found = self._parts[key]
            except InputError as error:
                found = Part.UNKNOWN, 0, str(error)
            if found:
                yield Drawn(record, *found)

    def _part(self, record: Record, footprint: Footprint) -> tuple[Part, int, str] | None:
        if (match := self._match(record, footprint)) is None:
            return None
        among = np.isin(footprint.roster.tokens, match.found)
        if not len(footprint.person):
            part, count = Part.NO_ROW, self._in_cohort(record, match) or int(among.sum())
            is_whole = (CENSUS in record.dossier and match.by_identifier) or len(among) < BYSTANDERS
            if not count and not is_whole:
                return Part.UNKNOWN, 0, NO_CENSUS
        elif count := len(np.unique(footprint.person[among[footprint.person]])):
            part = Part.ROW if footprint.row_level else Part.SUM
        else:
            part, count = Part.COUNTED, (self._in_cohort(record, match) or int(among.sum())) * match.sure
        if not count:
            return None
        return (part, count, WORDS[part]) if match.sure else (Part.UNKNOWN, count, UNSURE)

    def _match(self, record: Record, footprint: Footprint) -> Match | None:
        if record.dataset == self.holding.dataset.name:
            return Match(self.sought)
        if (key := (record.cohort, *footprint.roster.columns)) in self._matches:
            return self._matches[key]
        match = self.holding.match(footprint.roster, self.sought, cohort_asked(self.holding.home, record))
        if match is None or match.by_identifier:  # A match by records holds only for the people in this footprint.
            self._matches[key] = match
        return match

    def _in_cohort(self, record: Record, match: Match) -> int:
        if CENSUS not in record.dossier or not match.by_identifier:
            return 0
        if record.cohort not in self._counted:
            home = self.holding.home
            census = read_census(home.key, record.release_id, dossier_file(home, record, CENSUS))
            self._counted[record.cohort] = int(np.isin(census.tokens, match.found).sum())
        return self._counted[record.cohort]
