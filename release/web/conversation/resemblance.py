"""The rejected requests that a new one resembles, whoever sent them. It is a prompt for a reviewer, and no rule."""

from dataclasses import dataclass, field
from weakref import WeakKeyDictionary

from release.custody.frozen import Damaged
from release.site.home import Home
from release.site.ledger.records import Record
from release.site.names import person, words
from release.web.catalogue import Catalogue, rejection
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


@dataclass(frozen=True)
class Traits:
    """What two requests may share. It is folded, so that case and spacing make no difference."""

    cohort: str
    recipient: str
    requester: str
    wording: frozenset[str]
    columns: frozenset[str] | None


@dataclass
class Compared:
    """`found` holds, for a release, how many rejections it has been held against, and which of them it resembles."""

    traits: dict[str, Traits] = field(default_factory=dict)
    found: dict[str, tuple[int, list[Likeness]]] = field(default_factory=dict)


_COMPARED: WeakKeyDictionary[Catalogue, Compared] = WeakKeyDictionary()


def rejected_alike(home: Home, known: Catalogue, record: Record) -> list[Likeness]:
    """Newest first. A rejection is final, so each pair is compared once."""
    compared = _COMPARED.setdefault(known, Compared())
    done, found = compared.found.get(record.release_id, (0, []))

    def traits(one: Record, with_columns: bool) -> Traits:
        if (kept := compared.traits.get(one.release_id)) is None or (with_columns and kept.columns is None):
            kept = compared.traits[one.release_id] = _traits(one, _columns(home, one) if with_columns else None)
        return kept

    for other in (fresh := known.rejected(done)):
        if other.release_id != record.release_id and _signs(traits(record, False), traits(other, False)):
            signs = _signs(traits(record, True), traits(other, True))
            # One requester may well ask for the same columns of many cohorts, so those two are not enough.
            if len(signs) >= 2 and set(signs) not in ({"requester", "columns"}, {"requester", "recipient"}):
                found = [Likeness(other.release_id, other.title, str(rejection(other)), signs), *found]
    compared.found[record.release_id] = done + len(fresh), found
    return found


def _traits(record: Record, columns: frozenset[str] | None) -> Traits:
    wording = frozenset(words(f"{record.title} {record.purpose}"))
    return Traits(record.cohort, person(record.recipient), person(record.requester), wording, columns)


def _signs(one: Traits, other: Traits) -> list[str]:
    same = {
        "cohort": one.cohort == other.cohort,
        "recipient": one.recipient == other.recipient,
        "requester": one.requester == other.requester,
        "wording": len(one.wording & other.wording) > SHARED_WORDS * len(one.wording | other.wording),
        "columns": bool(one.columns) and one.columns == other.columns,
    }
    return [sign for sign, holds in same.items() if holds]


def _columns(home: Home, record: Record) -> frozenset[str]:
    """One damaged dossier must not close the queue. Its own page reports the damage."""
    try:
        asked = settings(home, record)
    except Damaged:
        return frozenset()
    return frozenset(person(name) for key in MODEL for name in asked.get(key, "").split(", "))
