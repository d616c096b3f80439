"""A release as its entries tell it. No state is stored anywhere else."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields, replace
from datetime import date
from enum import StrEnum
from typing import Any

from release.site.ledger.aftermath import Destruction, Incident, Recall, Sequel
from release.site.ledger.entries import Entry, Event
from release.site.names import words


class State(StrEnum):
    PENDING = "pending"
    RELEASED = "released"
    REFUSED = "refused"
    REJECTED = "rejected"
    RETURNED = "returned"
    WITHDRAWN = "withdrawn"
    RECALLED = "recalled"


OUT = (State.RELEASED, State.RECALLED)  # A recall cannot take back what the recipient has seen.
STATE_AFTER: Mapping[str, State] = {
    Event.SUBMITTED: State.PENDING,
    Event.APPROVED: State.PENDING,
    Event.OBJECTED: State.PENDING,
    Event.RELEASED: State.RELEASED,
    Event.REFUSED: State.REFUSED,
    Event.REJECTED: State.REJECTED,
    Event.RETURNED: State.RETURNED,
    Event.WITHDRAWN: State.WITHDRAWN,
}
RELEASE_EVENTS = (*STATE_AFTER, Event.PUBLISHED, *Sequel)


@dataclass(frozen=True)
class Approval:
    name: str
    role: str
    slot: int
    time: str
    conditions: str | None = None


@dataclass(frozen=True)
class Objection:
    """A blinded reviewer's decision to reject or return, which takes effect once every role has decided.

    `slot` is None if their role had decided already.
    """

    name: str
    role: str
    slot: int | None
    time: str
    action: str
    reason: str


@dataclass(frozen=True)
class Record:
    """`files` and `dossier` map names to SHA-256 hashes. A refusal has no `files`.

    `columns` are the cohort's that it draws on. They are None where 0.1.0 recorded it.
    """

    release_id: str
    state: State
    submitted: str
    title: str
    purpose: str
    requester: str
    recipient: str
    policy: str
    design: str
    roles: tuple[str, ...]
    failed: tuple[str, ...]
    related: tuple[str, ...]
    cohort: str
    request_key: str
    footprint: str | None
    files: Mapping[str, str]
    dossier: Mapping[str, str]
    out: str | None
    approvals: tuple[Approval, ...] = ()
    decided: str | None = None
    decided_by: str | None = None
    reason: str | None = None
    published: tuple[str, ...] = ()
    objections: tuple[Objection, ...] = ()
    dataset: str | None = None
    dataset_version: int | None = None
    project: str | None = None
    columns: tuple[str, ...] | None = None
    recall: Recall | None = None
    destruction: Destruction | None = None
    incidents: tuple[Incident, ...] = ()

    @property
    def open_slots(self) -> dict[int, str]:
        """The roles that have yet to decide, by their place in the policy."""
        filled = {decision.slot for decision in self.decisions}
        return {slot: role for slot, role in enumerate(self.roles) if slot not in filled}

    @property
    def decisions(self) -> tuple[Approval | Objection, ...]:
        return (*self.approvals, *self.objections)

    @property
    def awaiting(self) -> tuple[str, ...]:
        return tuple(self.open_slots.values()) if self.state is State.PENDING else ()

    @property
    def decided_on(self) -> date | None:
        return date.fromisoformat(self.decided[:10]) if self.decided else None

    def to_json(self) -> dict[str, Any]:
        """In every command's JSON `dossier` is a folder, so here its hashes go by another name."""
        document = asdict(self)
        document["dossier_files"] = document.pop("dossier")
        return document | {"awaiting": self.awaiting}

    def matches(self, text: str, state: str | None, since: date | None, until: date | None) -> bool:
        """Whether every word of `text` occurs, and it was submitted or decided within the dates."""
        said = [self.release_id, self.title, self.purpose, self.requester, self.recipient, self.policy, self.design]
        said += [self.reason or "", self.decided_by or "", *self.failed, *(one.name for one in self.approvals)]
        said += [self.dataset or "", self.project or "", *(self.columns or ())]
        searched = " ".join(words(" ".join(said)))
        days = [date.fromisoformat(time[:10]) for time in (self.submitted, self.decided) if time]
        return (
            all(word in searched for word in words(text))
            and state in (None, self.state)
            and any((since or day) <= day <= (until or day) for day in days)
        )


def records(entries: Iterable[Entry]) -> dict[str, Record]:
    """Each release by its id, oldest first."""
    found: dict[str, Record] = {}
    for entry in entries:
        if entry.release_id is not None and entry.event in RELEASE_EVENTS:
            found[entry.release_id] = _after(found.get(entry.release_id) or _opened(entry), entry)
    return found


FIELDS = frozenset(field.name for field in fields(Record))


def _opened(entry: Entry) -> Record:
    said: dict[str, Any] = {
        name: tuple(value) if isinstance(value, list) else value
        for name, value in entry.details.items()
        if name in FIELDS
    }
    return Record(release_id=str(entry.release_id), state=State.PENDING, submitted=entry.time, **said)


def _after(record: Record, entry: Entry) -> Record:
    said = entry.details
    if entry.event == Event.PUBLISHED:
        return replace(record, published=(*record.published, said["out"]))
    if entry.event == Event.APPROVED:
        approval = Approval(str(entry.actor), said["role"], said["slot"], entry.time, said.get("conditions"))
        return replace(record, approvals=(*record.approvals, approval), files=said["files"], out=said["out"])
    if entry.event == Event.OBJECTED:
        objection = Objection(str(entry.actor), said["role"], said["slot"], entry.time, said["action"], said["reason"])
        return replace(record, objections=(*record.objections, objection))
    if entry.event == Event.SUBMITTED:
        return record
    if entry.event not in STATE_AFTER:
        return _after_release(record, entry)
    state = STATE_AFTER[entry.event]
    return replace(record, state=state, decided=entry.time, decided_by=entry.actor, reason=said.get("reason"))


def _after_release(record: Record, entry: Entry) -> Record:
    said, time, actor = entry.details, entry.time, entry.actor
    if entry.event == Sequel.RECALLED:
        recall = Recall(str(actor), said["role"], time, said["reason"], said["destroy_by"])
        return replace(record, state=State.RECALLED, recall=recall)
    if entry.event == Sequel.NOTICE_SIGNED:
        return replace(record, recall=record.recall and replace(record.recall, notice=said["notice"]))
    if entry.event == Sequel.DESTROYED:
        destruction = Destruction(said["confirmed_by"], said["destroyed_on"], time, actor, said["evidence"])
        return replace(record, destruction=destruction)
    incident = Incident(said["description"], said["occurred_on"], time, actor)
    return replace(record, incidents=(*record.incidents, incident))
