"""What the home knows of a cohort's people from earlier releases."""

import json
from dataclasses import dataclass

from audit.risk.earlier import Earlier
from release.custody.coverage import census_of, declared_in
from release.custody.frozen import dossier_file, frozen_file
from release.designs.reuse import Stored
from release.intake.differencing import EarlierFilter
from release.report.codebook import CODEBOOK, EXTRACT, read_codebook
from release.report.result import RESULT
from release.site.footprints.census import Census
from release.site.footprints.lookup import find_earlier
from release.site.footprints.subjects import People
from release.site.home import Home
from release.site.ledger.records import Record, records


@dataclass(frozen=True)
class Past:
    """`releases` are of these people. `seen` is every release that they were picked from."""

    home: Home
    people: People
    releases: tuple[Earlier, ...]
    seen: dict[str, Record]
    followed: tuple[str, ...] = ()

    @classmethod
    def of(cls, home: Home, people: People, followed: tuple[str, ...] = ()) -> "Past":
        seen = _states(home)  # First, so that a release that comes in between is taken for a change.
        footprints = [(release_id, data) for release_id, data in home.ledger.footprints() if release_id in seen]
        return cls(home, people, tuple(find_earlier(home.key, people, footprints, followed)), seen, followed)

    @property
    def ids(self) -> tuple[str, ...]:
        return tuple(one.release_id for one in self.releases)

    def now(self) -> "Past":
        """Itself, unless a release of these people has come or gone since it was read."""
        if _states(self.home) == self.seen:
            return self
        later = Past.of(self.home, self.people, self.followed)
        return self if later.ids == self.ids else later

    def census(self, release_id: str) -> Census | None:
        return census_of(self.home, self.seen[release_id])

    def filters(self, where: str | None) -> list[EarlierFilter]:
        """Those of the releases of this time at risk, if any of them or the present request has one."""
        rivals = [self.seen[one] for one in self.ids if one not in self.followed]
        asked = [(one, declared_in(self.home, one)) for one in rivals if one.design != "private-table"]
        if where is None and not any(declared.where for _, declared in asked):
            return []
        distinct = {(one.cohort, declared.where): (one.release_id, declared) for one, declared in asked}
        return [EarlierFilter(name, declared, self.census(name)) for name, declared in distinct.values()]

    def stored(self, release_id: str) -> Stored:
        home, record = self.home, self.seen[release_id]
        codebook = read_codebook(frozen_file(home, record, CODEBOOK), release_id)
        return Stored(
            codebook.plan,
            codebook.cohort,
            json.loads(dossier_file(home, record, RESULT))["flow"]["people"],
            lambda: frozen_file(home, record, EXTRACT),
            lambda: dossier_file(home, record, "members.csv"),
        )


def _states(home: Home) -> dict[str, Record]:
    return {release_id: one for release_id, one in records(home.ledger.history()).items() if one.footprint}
