"""Who may do what to a release, and in which state."""

from enum import StrEnum

from release.custody.refusal import NotAllowed
from release.site.ledger.entries import Event
from release.site.ledger.records import Record, State
from release.site.names import person
from release.site.reviewers import Reviewer


class Action(StrEnum):
    APPROVE = "approve"
    REJECT = "reject"
    RETURN = "return"
    WITHDRAW = "withdraw"


# No other state has a way out. An approval leaves a release pending until its last role has signed,
# and so does a blinded decision to reject or return.
TRANSITIONS = {
    (State.PENDING, Action.APPROVE): Event.RELEASED,
    (State.PENDING, Action.REJECT): Event.REJECTED,
    (State.PENDING, Action.RETURN): Event.RETURNED,
    (State.PENDING, Action.WITHDRAW): Event.WITHDRAWN,
}


def obstacle(record: Record, action: Action, name: str, reviewer: Reviewer | None) -> str | None:
    """Why this person may not do this now, if so. `reviewer` is None unless they are an active one."""
    if (record.state, action) not in TRANSITIONS:
        why = f" Nobody can approve past a failed rule ({', '.join(record.failed)})." if record.failed else ""
        return f"{record.release_id} is already {record.state}, and that is final.{why}"
    is_requester = person(name) == person(record.requester)
    if action is Action.WITHDRAW:
        return None if is_requester else f"Only the requester, {record.requester}, can withdraw {record.release_id}."
    if is_requester:
        return f"{name} requested {record.release_id}, and so cannot review it."
    if reviewer is None:
        return f"{name} is not an active reviewer. `poolgate reviewer list` shows who is."
    if person(reviewer.role) not in map(person, record.roles):
        return f"{name} has the role {reviewer.role}, and this policy asks for {', '.join(record.roles)}."
    if any(person(one.name) == person(name) for one in record.objections):
        return f"{name} has already decided on {record.release_id}. Still awaited: {', '.join(record.awaiting)}."
    if action is Action.APPROVE and any(person(one.name) == person(name) for one in record.approvals):
        return f"{name} has already approved {record.release_id}. Every role needs a different person."
    if action is Action.APPROVE and open_slot(record, reviewer) is None:
        # The same words after an objection, or they would tell a blinded reviewer which it was.
        return f"Someone has already signed as {reviewer.role}. Still awaited: {', '.join(record.awaiting)}."
    return None


def permit(record: Record, action: Action, name: str, reviewer: Reviewer | None) -> None:
    if reason := obstacle(record, action, name, reviewer):
        raise NotAllowed(reason)


def open_slot(record: Record, reviewer: Reviewer) -> int | None:
    return next((slot for slot, role in record.open_slots.items() if person(role) == person(reviewer.role)), None)
