"""The ledger: append an entry, read the history, find a release."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Any

import sqlalchemy as sa

from estimators.core.errors import InputError
from release.site.certificates import fingerprint, read_anchors, read_certificates
from release.site.keys import SigningKey
from release.site.ledger import chain, tables
from release.site.ledger.database import Database
from release.site.ledger.entries import FORMAT, GENESIS, Checkpoint, Entry, LedgerError, canonical, now, storable
from release.site.ledger.records import OUT, RELEASE_EVENTS, Record, State, records
from release.site.storage import sha256, write_file

ADVICE = "Run `poolgate ledger verify`, and restore the ledger from a backup."
FOOTPRINTS_AT_ONCE = 50


class UnknownRelease(InputError):
    """No release has this id."""


@dataclass(frozen=True)
class Draft:
    """An entry before it has a place in the chain."""

    event: str
    release_id: str | None = None
    actor: str | None = None
    details: Mapping[str, Any] = field(default_factory=dict)
    footprint: bytes | None = field(default=None, repr=False)


@dataclass(frozen=True)
class Ledger:
    database: Database
    anchor: Path
    certificates: Path
    key: Path
    last_checkpoint: Path

    def deciding(self) -> AbstractContextManager[None]:
        """Hold this from reading earlier releases to recording a new one, so that no two miss each other."""
        return self.lock("deciding")

    def lock(self, name: str) -> AbstractContextManager[None]:
        return self.database.lock(name)

    def append(
        self,
        event: str,
        *,
        release_id: str | None = None,
        actor: str | None = None,
        details: Mapping[str, Any] | None = None,
    ) -> Entry:
        return self.extend([Draft(event, release_id, actor, details or {})])[0]

    def extend(self, drafts: Sequence[Draft]) -> list[Entry]:
        """Append all of these, or none."""
        added = []
        with self.lock("append"):
            key, last = SigningKey.read(self.key), self.checkpoint()
            with self.database.transaction() as connection:
                for draft in drafts:
                    entry = _sealed(draft, last, key)
                    connection.execute(tables.entries.insert(), {**vars(entry), "details": canonical(entry.details)})
                    if draft.footprint is not None:
                        row = {"release_id": entry.release_id, "data": draft.footprint}
                        connection.execute(tables.footprints.insert(), row)
                    added.append(entry)
                    last = entry.checkpoint
            with suppress(OSError):  # The entries stand, and an older checkpoint is still a true one.
                write_file(self.last_checkpoint, f"{last}\n".encode())
        return added

    def checkpoint(self) -> Checkpoint:
        """The newest entry. A ledger that has fallen behind the home's own checkpoint is an error."""
        kept, sequence = self._kept(), tables.entries.c.sequence
        newest = sa.select(sa.func.max(sequence)).scalar_subquery()
        ends = self._select(sa.or_(sequence == newest, sequence.in_([one.sequence for one in kept])))
        _stop_at(chain.shortfalls(ends, kept))
        # An entry added after a forged one would vouch for it.
        _stop_at(chain.edits(ends))
        _stop_at(chain.forgeries(ends[-1:], self._keys()))
        return ends[-1].checkpoint if ends else Checkpoint(0, GENESIS)

    def entries(
        self, *, release_id: str | None = None, events: Iterable[str] | None = None, after: int = 0
    ) -> list[Entry]:
        """Entries as they are stored, oldest first, for showing. Decisions rest on `history`."""
        wanted: list[sa.ColumnElement[bool]] = [tables.entries.c.sequence > after] if after else []
        if events is not None:
            wanted.append(tables.entries.c.event.in_([str(event) for event in events]))
        if release_id is not None:
            wanted.append(tables.entries.c.release_id == storable(release_id))
        return self._select(*wanted)

    def history(self) -> list[Entry]:
        """Every entry, once the chain is known to be whole. The last signature vouches for all before it."""
        kept, entries = self._kept(), self.entries()
        _stop_at(self._flaws(entries, entries[-1:], kept))
        return entries

    def releases(
        self, text: str = "", *, state: str | None = None, since: date | None = None, until: date | None = None
    ) -> list[Record]:
        found = _readable(self.entries(events=RELEASE_EVENTS)).values()
        return [record for record in found if record.matches(text, state, since, until)]

    def release(self, release_id: str) -> Record:
        wanted = release_id.strip().lower()
        if found := _readable(self.entries(release_id=wanted, events=RELEASE_EVENTS)):
            return found[wanted]
        raise UnknownRelease(f"No release has the id {release_id}. `poolgate ledger list` shows them.")

    def footprints(self) -> list[tuple[str, bytes]]:
        """The footprint of every release that went out, recalled or not, or may yet go out."""
        live = [one for one in records(self.history()).values() if one.state in (*OUT, State.PENDING)]
        found = list(self.stored_footprints([one for one in live if one.footprint]))
        _stop_at(_lost(record) for record, data in found if data is None)
        return [(record.release_id, data) for record, data in found if data is not None]

    def stored_footprints(self, wanted: Sequence[Record]) -> Iterator[tuple[Record, bytes | None]]:
        """Each with its footprint, or None if that is missing or altered. Only a few are in memory at a time."""
        columns = tables.footprints.c
        query = sa.select(columns.release_id, sa.cast(columns.data, sa.LargeBinary))
        for start in range(0, len(wanted), FOOTPRINTS_AT_ONCE):
            some = wanted[start : start + FOOTPRINTS_AT_ONCE]
            with self.database.transaction() as connection:
                rows = connection.execute(query.where(columns.release_id.in_([one.release_id for one in some])))
                found = {release_id: data for release_id, data in rows}  # noqa: C416  A result is no mapping.
            for record in some:
                data = found.get(record.release_id)
                yield record, data if data is not None and sha256(data) == record.footprint else None

    def unedited(self, events: Iterable[str]) -> list[Entry]:
        """The entries of these kinds, each true to its hash. Only `history` shows that none was taken out."""
        entries = self.entries(events=events)
        _stop_at(chain.edits(entries))
        return entries

    def problems(self, checkpoints: Iterable[Checkpoint] = ()) -> list[str]:
        """All that is wrong with the chain, the signatures and the footprints."""
        kept, entries = self._kept(), self.entries()
        if flaws := list(dict.fromkeys(self._flaws(entries, entries, [*kept, *checkpoints]))):
            return flaws
        found = self.stored_footprints([record for record in records(entries).values() if record.footprint])
        return [_lost(record) for record, data in found if data is None]

    def _flaws(self, entries: list[Entry], signed: list[Entry], checkpoints: list[Checkpoint]) -> Iterator[str]:
        yield from chain.edits(entries)
        yield from chain.breaks(entries)
        yield from chain.forgeries(signed, self._keys())
        yield from chain.shortfalls(entries, checkpoints)

    def _keys(self) -> chain.LedgerKeys:
        certificates = [read_certificates(path)[0] for path in self.certificates.glob("*.pem")]
        return chain.ledger_keys(read_anchors(self.anchor)[0], certificates)

    def _kept(self) -> list[Checkpoint]:
        """Read this before the entries: it is written after them, so it is then never ahead of a sound ledger."""
        with suppress(FileNotFoundError):
            if checkpoint := Checkpoint.parse(self.last_checkpoint.read_text(errors="replace")):
                return [checkpoint]
        return []

    def _select(self, *wanted: sa.ColumnElement[bool]) -> list[Entry]:
        with self.database.transaction() as connection:
            rows = connection.execute(sa.select(tables.entries).where(*wanted).order_by("sequence")).mappings().all()
        return [Entry(**{**row, "details": _details(row["details"])}) for row in rows]


def _sealed(draft: Draft, last: Checkpoint, key: SigningKey) -> Entry:
    details = dict(draft.details)
    if draft.footprint is not None:
        details["footprint"] = sha256(draft.footprint)
    entry = Entry(
        format=FORMAT,
        sequence=last.sequence + 1,
        time=now(),
        event=str(draft.event),
        release_id=storable(draft.release_id),
        actor=storable(draft.actor),
        details=json.loads(json.dumps(details, allow_nan=False)),  # The hash must be of what will be read back.
        previous=last.hash,
        signer=fingerprint(key.certificate),
    )
    entry = replace(entry, hash=entry.digest())
    return replace(entry, signature=key.sign(chain.signed_text(entry)).hex())


def _details(text: str) -> dict[str, Any]:
    """Any spelling but the one that was written is an edit: other readers may take a repeated key otherwise."""
    with suppress(ValueError, TypeError):
        if isinstance(details := json.loads(text), dict) and canonical(details) == text:
            return details
    return {"unreadable": str(text)}


def _readable(entries: list[Entry]) -> dict[str, Record]:
    _stop_at(chain.edits(entries))
    try:
        return records(entries)
    except (TypeError, KeyError) as error:
        raise LedgerError(f"The first entry of a release is missing. {ADVICE}") from error


def _lost(record: Record) -> str:
    return f"The footprint of {record.release_id} is missing or altered."


def _stop_at(problems: Iterator[str]) -> None:
    if problem := next(problems, None):
        raise LedgerError(f"The ledger cannot be relied on. {problem} {ADVICE}")
