"""Blinded review: until you have decided on a pending release, you see it as it was submitted."""

from release.site.ledger.entries import Entry
from release.site.ledger.records import Record, State, records
from release.site.names import person
from release.web.visit import Visit


def is_blinded(visit: Visit, record: Record) -> bool:
    """It does not depend on whether anyone else has decided. The requester is blinded too, or could pass it on."""
    has_decided = any(visit.is_called(one.name) for one in record.decisions)
    return visit.options.blind_review and record.state is State.PENDING and len(record.roles) > 1 and not has_decided


def as_seen(visit: Visit, record: Record) -> Record:
    """Its `files` then name the report that has the site's signature alone."""
    if not (record.decisions and is_blinded(visit, record)):
        return record
    return records(visit.home.ledger.entries(release_id=record.release_id, events=["submitted"]))[record.release_id]


def entries_seen(visit: Visit, record: Record) -> list[Entry]:
    """A blinded reviewer is shown nothing that another did or wrote. The requester must still get their questions."""
    entries = visit.home.ledger.entries(release_id=record.release_id)
    if not visit.reviews(record):
        entries = [entry for entry in entries if not entry.details.get("reviewers_only")]
    if not is_blinded(visit, record):
        return entries
    known = {person(visit.name), person(record.requester)}
    return [
        entry
        for entry in entries
        if person(entry.actor or "") in known or (entry.event == "commented" and visit.requested(record))
    ]
