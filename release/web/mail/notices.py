"""Who is told what. Notices come from the ledger, so what is done in a terminal is told too.

A notice holds its fixed words, an id or a date, and a link: nothing that anyone typed, and no data.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime

from release.custody.signoff import obstacles
from release.custody.transitions import Action
from release.site.certificates import read_certificates
from release.site.governance.projects import projects
from release.site.home import Home
from release.site.ledger.entries import Entry
from release.site.ledger.records import Record
from release.site.names import person
from release.site.reviewers import reviewers
from release.web.accounts import Role, accounts
from release.web.blinding import entries_seen
from release.web.catalogue import catalogue
from release.web.conversation.thread import takes_part
from release.web.visit import Visit

WARNING_DAYS = (60, 14, 1)


@dataclass(frozen=True)
class Happening:
    """Told when the ledger gains this event, to each account for which `concerns` holds."""

    event: str
    words: str
    concerns: Callable[[Visit, Record, Entry], bool]


@dataclass(frozen=True)
class Ending:
    id: str
    time: datetime
    names: Iterable[str]
    path: str = "/account"


@dataclass(frozen=True)
class Expiry:
    """Told at each of WARNING_DAYS before each of its endings."""

    words: str
    advice: str
    endings: Callable[[Home], Iterable[Ending]]


def can_sign(visit: Visit, record: Record, entry: Entry) -> bool:
    return visit.reviews(record) and not obstacles(visit.home, record, visit.name)[Action.APPROVE]


def is_party(visit: Visit, record: Record, entry: Entry) -> bool:
    """The requester, and those who have decided on it."""
    return visit.requested(record) or any(visit.is_called(one.name) for one in record.decisions)


def is_addressed(visit: Visit, record: Record, entry: Entry) -> bool:
    """Those who can read the message and have had a part in this version, or whose signature is awaited."""
    if visit.is_called(str(entry.actor)) or not takes_part(visit, record):
        return False
    seen = entries_seen(visit, record)
    spoke = {person(one.actor or "") for one in seen if one.event not in ("viewed", "downloaded")}
    return entry in seen and (person(visit.name) in spoke or can_sign(visit, record, entry))


def reviewers_certificates(home: Home) -> Iterator[Ending]:
    for one in reviewers(home):
        if one.active:
            certificate = read_certificates(home.certificates / f"{one.certificate}.pem")[0]
            yield Ending(one.certificate, certificate.not_valid_after_utc, [one.name])


def site_certificate(home: Home) -> Iterator[Ending]:
    """No account is the administrator's, so the archivists are told."""
    certificate, names = home.certificate(), [one.name for one in accounts(home) if Role.ARCHIVIST in one.roles]
    yield Ending(str(certificate.serial_number), certificate.not_valid_after_utc, names)


def is_party_or_steward(visit: Visit, record: Record, entry: Entry) -> bool:
    return Role.STEWARD in visit.roles or is_party(visit, record, entry) or visit.is_called(str(entry.actor))


def oversees_it(visit: Visit, record: Record, entry: Entry) -> bool:
    """An incident may concern the requester."""
    return is_party_or_steward(visit, record, entry) and not visit.is_called(record.requester)


def open_projects(home: Home) -> Iterator[Ending]:
    """The stewards are told, and whoever is named in a project or has had a release under it."""
    stewards = [one.name for one in accounts(home) if Role.STEWARD in one.roles]
    for project in (one for one in projects(home).values() if not one.closed):
        names = [*stewards, *project.requesters, *catalogue(home).requesters_under(project.name)]
        yield Ending(project.name, datetime.fromisoformat(f"{project.expires}T23:59:59Z"), names, "/projects")


# An approval that is not the last, and an objection, have no line: they would tell a blinded reviewer.
HAPPENINGS = (
    Happening("submitted", "Release {id} awaits your review", can_sign),
    Happening("commented", "Release {id} has a new message", is_addressed),
    Happening("returned", "Release {id} was returned for changes", is_party),
    Happening("rejected", "Release {id} was rejected", is_party),
    Happening("refused", "Release {id} was refused by the audit", is_party),
    Happening("withdrawn", "Release {id} was withdrawn", is_party),
    Happening("released", "Release {id} was approved and released", is_party),
    Happening("recalled", "Release {id} was recalled, and must be destroyed", is_party_or_steward),
    Happening("incident-recorded", "Release {id} has an incident recorded against it", oversees_it),
)
EXPIRIES = (
    Expiry("Your signing certificate expires on {day}", "Ask the administrator for a new key.", reviewers_certificates),
    Expiry("The site's certificate expires on {day}", "It needs `poolgate site rotate-key`.", site_certificate),
    Expiry("A project expires on {day}", "Unless it is renewed, its releases must be destroyed.", open_projects),
)
