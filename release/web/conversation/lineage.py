"""Which submissions are versions of one request."""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from itertools import pairwise

from release.site.home import Home
from release.site.ledger.records import Record, State
from release.site.names import person
from release.web.catalogue import catalogue
from release.web.jobs import all_jobs

RESUBMITTED = "resubmitted"
_folded = lru_cache(maxsize=1024)(person)


def link(home: Home, earlier: str, later: str) -> None:
    """The ledger outlasts the job that knows this."""
    if not home.ledger.entries(release_id=later, events=[RESUBMITTED]):
        requester = home.ledger.release(later).requester
        home.ledger.append(RESUBMITTED, release_id=later, actor=requester, details={"earlier": earlier})


def versions(home: Home, record: Record) -> list[tuple[Record, Record | None]]:
    """The record with all that led to it or came of it, oldest first, each with the version before it."""
    own = catalogue(home).requested_by(record.requester)
    known = {one.release_id: one for one in own}
    links = {later: earlier for job in all_jobs(home) for earlier, later in pairwise(job.releases)}
    links |= {str(one.release_id): one.details["earlier"] for one in home.ledger.entries(events=[RESUBMITTED])}
    place = list(known).index(record.release_id)
    found = [(own[place], _before(own, place, links))]
    while earlier := found[0][1]:
        found.insert(0, (earlier, _before(own, list(known).index(earlier.release_id), links)))
    family = {record.release_id}
    for later in range(place + 1, len(own)):
        # Looking back is slow, and most of a requester's later work has nothing to do with this.
        may_follow = own[later].release_id in links or any(_is_same_request(known[one], own[later]) for one in family)
        if may_follow and (earlier := _before(own, later, links)) and earlier.release_id in family:
            family.add(own[later].release_id)
            found.append((own[later], earlier))
    return found


def _before(own: Sequence[Record], place: int, links: Mapping[str, str]) -> Record | None:
    """A fresh upload, or the terminal, must not shake off what was said of the same request."""
    record, earlier = own[place], (own[index] for index in range(place - 1, -1, -1))
    if record.release_id in links:
        return next((one for one in earlier if one.release_id == links[record.release_id]), None)
    closed = (one for one in earlier if one.decided and one.decided <= record.submitted)
    last = next((one for one in closed if _is_same_request(one, record)), None)
    return last if last and last.state is not State.RELEASED else None


def _is_same_request(one: Record, other: Record) -> bool:
    same = [_folded(getattr(one, key)) == _folded(getattr(other, key)) for key in ("cohort", "recipient", "title")]
    return sum(same) >= 2
