"""The rejected requests that a new one resembles, whoever sent them. It is a prompt for a reviewer, and no rule."""

from dataclasses import dataclass

from release.custody.transitions import Action
from release.site.home import Home
from release.site.ledger.records import Record, State
from release.site.names import person, words
from release.web.conversation.changes import settings

SHARED_WORDS = 0.6
MODEL = ("cohort.time", "cohort.event", "cohort.covariates")


@dataclass(frozen=True)
class Likeness:
    """`shared` says what the two have in common, and `reason` why that one was rejected."""

    release_id: str
    title: str
    reason: str
    shared: list[str]


def rejected_alike(home: Home, record: Record) -> list[Likeness]:
    found = []
    for other in reversed(home.ledger.releases()):
        if other.release_id != record.release_id and (reason := _rejection(other)):
            signs = _signs(home, record, other)
            # One requester may well ask for the same columns of many cohorts, so those two are not enough.
            if len(signs) >= 2 and set(signs) not in ({"requester", "columns"}, {"requester", "recipient"}):
                found.append(Likeness(other.release_id, other.title, reason, signs))
    return found


def _rejection(record: Record) -> str | None:
    """Withdrawing does not undo a blinded rejection."""
    if record.state is State.WITHDRAWN:
        return next((one.reason for one in record.objections if one.action == Action.REJECT), None)
    return record.reason if record.state is State.REJECTED else None


def _signs(home: Home, one: Record, other: Record) -> list[str]:
    mine, theirs = (set(words(f"{each.title} {each.purpose}")) for each in (one, other))
    same = {
        "cohort": one.cohort == other.cohort,
        "recipient": person(one.recipient) == person(other.recipient),
        "requester": person(one.requester) == person(other.requester),
        "wording": len(mine & theirs) > SHARED_WORDS * len(mine | theirs),
    }
    same["columns"] = any(same.values()) and _columns(home, one) == _columns(home, other)
    return [sign for sign, holds in same.items() if holds]


def _columns(home: Home, record: Record) -> set[str]:
    asked = settings(home, record)
    return {person(name) for key in MODEL for name in asked.get(key, "").split(", ")}
