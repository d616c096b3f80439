"""Checks are on the record, because each shows a draw, and one row fewer gives another."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

from audit.findings import counted
from audit.risk.earlier import NOBODY
from estimators.core.errors import InputError
from release.site.footprints.footprint import make_footprint
from release.site.footprints.lookup import find_earlier
from release.site.footprints.subjects import People
from release.site.home import Home
from release.site.ledger.entries import Event
from release.site.storage import write_file

CHECKED = "checked"


@dataclass(frozen=True)
class Looks:
    """Checks and refusals of these people since their last release, and how many other draws those showed."""

    checks: int = 0
    refusals: int = 0
    other_draws: int = 0

    @property
    def words(self) -> str:
        if not self.checks and not self.refusals:
            return ""
        said = f"Since any release of theirs, these people have had {counted(self.checks, 'earlier check')}"
        said += f" and {counted(self.refusals, 'refusal')}." if self.refusals else "."
        if self.other_draws:
            said += f" Those showed {counted(self.other_draws, 'other sample')}, from slightly different files."
        return said


def keep_sketch(home: Home, cohort_hash: str, people: People) -> None:
    """A footprint with no members: enough to know the people again in a slightly different file."""
    if not (path := home.root / "sketches" / cohort_hash).exists():
        empty = {"row": NOBODY, "person": NOBODY, "case_rows": NOBODY}
        write_file(path, make_footprint(home.key, people, **empty, row_level=False, released=(), recipe={}))


def record_check(home: Home, requester: str, title: str, verdict: str, cohort_hash: str, people: People) -> None:
    keep_sketch(home, cohort_hash, people)
    home.ledger.append(CHECKED, actor=requester, details={"title": title, "verdict": verdict, "cohort": cohort_hash})


def earlier_looks(home: Home, cohort_hash: str, people: People, related: Collection[str]) -> Looks:
    entries = home.ledger.entries(events=[CHECKED, Event.REFUSED, Event.SUBMITTED, Event.RELEASED])
    decided = [one.sequence for one in entries if one.release_id in related and "cohort" in one.details]
    since = [one for one in entries if one.sequence > max(decided, default=0) and one.event in (CHECKED, Event.REFUSED)]
    sketches = []
    for other in {str(one.details.get("cohort")) for one in since} - {cohort_hash}:
        with suppress(OSError):  # What 0.1.0 recorded has no sketch.
            sketches.append((other, (home.root / "sketches" / other).read_bytes()))
    try:
        same = {one.release_id for one in find_earlier(home.key, people, sorted(sketches))}
    except InputError as error:
        raise InputError(
            f"A file in {home.root / 'sketches'} is damaged. Restore that folder, or delete it."
        ) from error
    events = [one.event for one in since if one.details.get("cohort") in {cohort_hash, *same}]
    return Looks(events.count(CHECKED), events.count(Event.REFUSED), len(same))
