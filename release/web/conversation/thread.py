"""A request's thread, as one visitor may see it."""

from dataclasses import dataclass, field

from starlette.exceptions import HTTPException

from release.site.ledger.entries import Entry, Event
from release.site.ledger.records import STATE_AFTER, Record
from release.web.blinding import entries_seen
from release.web.catalogue import catalogue
from release.web.conversation.changes import Change, changes
from release.web.conversation.lineage import versions
from release.web.conversation.messages import COMMENTED, Attachment, read_attachment, read_message
from release.web.conversation.resemblance import Likeness, rejected_alike
from release.web.visit import Visit

AFTER = {"reject": Event.REJECTED, "return": Event.RETURNED}


@dataclass(frozen=True)
class Turn:
    """`event` is the ledger's. `changes` is None unless this opens a later version."""

    release_id: str
    time: str
    event: str
    by: str | None
    role: str | None = None
    text: str | None = None
    reviewers_only: bool = False
    attachments: list[Attachment] = field(default_factory=list)
    changes: list[Change] | None = None


@dataclass(frozen=True)
class Thread:
    """`resembles` is for reviewers."""

    submissions: list[str]
    turns: list[Turn]
    resembles: list[Likeness]


def takes_part(visit: Visit, record: Record) -> bool:
    return visit.reviews(record) or visit.requested(record)


def thread(visit: Visit, record: Record) -> Thread:
    turns, found = [], _versions(visit, record)
    for version, earlier in found:
        changed = changes(visit.home, earlier, version) if earlier else None
        if changed and version.dataset and not visit.reviews(version):  # It would tell whether two filters differ.
            changed = [one for one in changed if one.key not in ("people", "data")]
        turns.append(Turn(version.release_id, version.submitted, Event.SUBMITTED, version.requester, changes=changed))
        turns += filter(None, (_turn(visit, entry) for entry in entries_seen(visit, version)))
    alike = rejected_alike(visit.home, catalogue(visit.home), record) if visit.reviews(record) else []
    return Thread([version.release_id for version, _ in found], turns, alike)


def newest(visit: Visit, record: Record) -> Record:
    """Messages go on this one. On an older version they would be out of order, and escape the blinding."""
    return _versions(visit, record)[-1][0]


def attachment(visit: Visit, record: Record, attachment_id: str) -> tuple[str, bytes]:
    for entry in entries_seen(visit, record) if takes_part(visit, record) else ():
        for one in read_message(visit.home, entry).attachments if entry.event == COMMENTED else ():
            if one.id == attachment_id:
                data = read_attachment(visit.home, entry, one)
                details = {"what": "attachment", "reviewers_only": entry.details["reviewers_only"]}
                visit.home.ledger.append("downloaded", release_id=record.release_id, actor=visit.name, details=details)
                return one.name, data
    raise HTTPException(404, "There is no such attachment, or it is not yours to see.")


def _versions(visit: Visit, record: Record) -> list[tuple[Record, Record | None]]:
    if not takes_part(visit, record):
        raise HTTPException(403, "The conversation is for the requester and the reviewers.")
    return versions(visit.home, record)


def _turn(visit: Visit, entry: Entry) -> Turn | None:
    said, at = entry.details, (str(entry.release_id), entry.time)
    if entry.event == COMMENTED:
        message = read_message(visit.home, entry)
        return Turn(*at, COMMENTED, entry.actor, None, message.text, said["reviewers_only"], [*message.attachments])
    if entry.event not in STATE_AFTER or entry.event == Event.SUBMITTED:
        return None
    if entry.event in (Event.REFUSED, Event.RELEASED) or said.get("upheld"):
        return Turn(*at, entry.event, None)
    event = AFTER[said["action"]] if entry.event == Event.OBJECTED else entry.event
    return Turn(*at, event, entry.actor, said.get("role"), said.get("reason") or said.get("conditions"))
