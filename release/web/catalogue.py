"""The releases, kept in step with the ledger's end, so that a page's time does not grow with the site's history.

It serves lists and prompts. A release's own page, the archivist's search and every decision read the ledger afresh.
"""

import heapq
import threading
from bisect import insort
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from pathlib import Path

from release.custody.transitions import Action
from release.site.home import Home
from release.site.ledger.book import Ledger
from release.site.ledger.entries import Checkpoint
from release.site.ledger.records import OUT, RELEASE_EVENTS, Record, State
from release.site.names import person

MOST_SINGLY = 200
_TURN = threading.RLock()


class Catalogue:
    """Its lists are oldest first."""

    def __init__(self, end: Checkpoint, records: Iterable[Record]) -> None:
        self.end = end
        self._records: dict[str, Record] = {}
        self._places: dict[str, int] = {}
        self._awaiting: defaultdict[frozenset[str], list[str]] = defaultdict(list)
        self._decided: list[str] = []
        self._rejected: list[Record] = []
        self._by_requester: defaultdict[str, list[str]] = defaultdict(list)
        self._counted_by: defaultdict[str, list[str]] = defaultdict(list)
        self._asked_under: defaultdict[str | None, set[str]] = defaultdict(set)
        for record in records:
            self._take(record)
        self._decided.sort(key=lambda release_id: str(self._records[release_id].decided))

    def pending(self, wanted: Callable[[frozenset[str]], bool] = lambda _: True) -> Iterator[Record]:
        """Those whose awaited roles are `wanted`. They are found one by one, since a page shows only the first few."""
        with _TURN:
            lists = [list(ids) for roles, ids in self._awaiting.items() if wanted(roles)]
        return (self._records[one] for one in heapq.merge(*lists, key=self._places.__getitem__))

    def last_decided(self, most: int) -> list[Record]:
        return self._named(self._decided[-most:])

    def rejected(self, skip: int) -> list[Record]:
        """This list only ever grows at its end."""
        return self._rejected[skip:]

    def requested_by(self, name: str) -> list[Record]:
        return self._named(self._by_requester.get(person(name), []))

    def requesters_under(self, project: str) -> list[str]:
        with _TURN:
            return sorted(self._asked_under.get(project, ()))

    def related(self, record: Record) -> list[Record]:
        """Those that its audit counted, and later ones that counted it."""
        found = self._named([*record.related, *self._counted_by.get(record.release_id, [])])
        return sorted(found, key=lambda one: one.submitted)

    def catch_up(self, ledger: Ledger) -> bool:
        """False if it must be read afresh: the ledger was restored, or has gone far ahead."""
        entries = ledger.entries(after=self.end.sequence - 1)
        changed = dict.fromkeys(one.release_id for one in entries[1:] if one.event in RELEASE_EVENTS)
        if not entries or entries[0].checkpoint != self.end or len(changed) > MOST_SINGLY:
            return False
        for release_id in filter(None, changed):
            self._take(ledger.release(release_id))
        self.end = entries[-1].checkpoint
        return True

    def _take(self, record: Record) -> None:
        release_id = record.release_id
        before, self._records[release_id] = self._records.get(release_id), record
        if before is None:
            self._places[release_id] = len(self._places)
            self._by_requester[person(record.requester)].append(release_id)
            for other in record.related:
                self._counted_by[other].append(release_id)
        was_pending = before is not None and before.state is State.PENDING
        if before and was_pending:
            self._awaiting[_awaited(before)].remove(release_id)
        if record.state in OUT:
            self._asked_under[record.project].add(record.requester)
        if record.state is State.PENDING:
            insort(self._awaiting[_awaited(record)], release_id, key=self._places.__getitem__)
        elif before is None or was_pending:
            self._decided.append(release_id)
            self._rejected += [record] if rejection(record) else []

    def _named(self, release_ids: Iterable[str]) -> list[Record]:
        return [self._records[one] for one in release_ids if one in self._records]


def catalogue(home: Home) -> Catalogue:
    with _TURN:
        kept = _kept(home.root.absolute())
        if not (kept and kept[0].catch_up(home.ledger)):
            # The end is read first, so that an entry which comes in between is read again.
            kept[:] = [Catalogue(home.ledger.checkpoint(), home.ledger.releases())]
        return kept[0]


def rejection(record: Record) -> str | None:
    """Why it was rejected, if it was. Withdrawing does not undo a blinded rejection."""
    if record.state is State.WITHDRAWN:
        return next((one.reason for one in record.objections if one.action == Action.REJECT), None)
    return record.reason if record.state is State.REJECTED else None


def _awaited(record: Record) -> frozenset[str]:
    return frozenset(map(person, record.awaiting))


@lru_cache(maxsize=4)
def _kept(root: Path) -> list[Catalogue]:
    return []
