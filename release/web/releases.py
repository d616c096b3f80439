"""A recorded release as one visitor may see it, and what they may do to it."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from starlette.exceptions import HTTPException

from estimators.core.errors import InputError
from release.custody import signoff
from release.custody.frozen import dossier_file
from release.custody.governance.listing import Wanted
from release.custody.transitions import Action
from release.report.result import RESULT
from release.site.governance.datasets import dataset_called
from release.site.governance.projects import Project, project_called
from release.site.home import Home
from release.site.ledger.book import UnknownRelease
from release.site.ledger.entries import Entry
from release.site.ledger.records import OUT, Record, State
from release.site.names import person
from release.web.accounts import Role
from release.web.blinding import as_seen, entries_seen, is_blinded
from release.web.briefing import Briefing, brief
from release.web.catalogue import catalogue
from release.web.extracts import extract_rows
from release.web.housekeeping import tidy_jobs
from release.web.jobs import all_jobs
from release.web.throttle import FOR_A_NAME, throttled
from release.web.unseen import result_unseen
from release.web.visit import Visit

PREVIEW_ROWS = 12
# Listed, so that a file which a later version adds to the dossier is withheld until it is known to name nobody.
WITHOUT_IDENTIFIERS = (RESULT, "report.pdf", "request.yaml", "reading.json", "policy.yaml", "forest.svg", "curves.svg")
LIVE = (State.PENDING, *OUT)


@dataclass(frozen=True)
class View:
    """`result` is as much of the audit's as the visitor may see. Only a reviewer gets the last four."""

    record: Record
    history: list[Entry]
    obstacles: Mapping[Action, str | None]
    result: dict[str, Any] | None
    blinded: bool
    project: Project | None
    preview: list[list[str]] = field(default_factory=list)
    related: list[Record] = field(default_factory=list)
    dossier: list[str] = field(default_factory=list)
    briefing: Briefing | None = None


def search(
    visit: Visit,
    text: str = "",
    state: str | None = None,
    since: date | None = None,
    until: date | None = None,
    wanted: Wanted | None = None,
) -> list[Record]:
    """Newest first. The words are matched after blinding, or a reviewer's name would find what they had approved."""
    found = reversed(visit.home.ledger.releases(state=state, since=since, until=until))
    seen: Iterable[Record] = (as_seen(visit, record) for record in found if visit.sees(record))
    seen = seen if wanted is None or not any(vars(wanted).values()) else wanted.among(visit.home, seen)
    return [record for record in seen if not text or record.matches(text, None, None, None)]


def visible(visit: Visit, release_id: str) -> Record:
    """Someone else's release is answered just as one that does not exist."""
    try:
        record = visit.home.ledger.release(release_id)
    except UnknownRelease:
        record = None
    if record is None or not visit.sees(record):
        raise HTTPException(404, "There is no such release, or it is not yours to see.")
    return as_seen(visit, record)


def under_review(visit: Visit, release_id: str) -> Record:
    if not visit.reviews(record := visible(visit, release_id)):
        raise HTTPException(403, "You requested this release, so you cannot review it.")
    return record


def view(visit: Visit, release_id: str) -> View:
    home, record = visit.home, visible(visit, release_id)
    reviews, requested = visit.reviews(record), visit.requested(record)
    visit.record("viewed", "review" if reviews else "findings" if requested else "record", record.release_id)
    history, blinded = entries_seen(visit, record), is_blinded(visit, record)
    obstacles = {action: why for action, why in in_the_way(visit, record).items() if _role_for(action) in visit.roles}
    result = json.loads(dossier_file(home, record, RESULT)) if reviews or requested else None
    project = project_called(home, record.project) if record.project else None
    if not (reviews and result):
        return View(
            record, history, obstacles, result and for_requester(home, result, record.dataset), blinded, project
        )
    more = extract_rows(home, record, 0, PREVIEW_ROWS), _related(visit, record), dossier_on_offer(visit, record)
    return View(record, history, obstacles, result, blinded, project, *more, brief(home, record, result))


def in_the_way(visit: Visit, record: Record) -> dict[Action, str | None]:
    """From the whole record. A colleague learns that their role has decided, and not how."""
    whole = visit.home.ledger.release(record.release_id) if is_blinded(visit, record) else record
    return signoff.obstacles(visit.home, whole, visit.name)


def dossier_on_offer(visit: Visit, record: Record) -> list[str]:
    return [name for name in record.dossier if visit.options.allow_identifiers or name in WITHOUT_IDENTIFIERS]


def for_requester(home: Home, result: Mapping[str, Any], dataset: str | None) -> dict[str, Any]:
    """Someone who sent the cohort's file knows its counts already."""
    if dataset:
        return result_unseen(result, dataset_called(home, dataset))
    return {key: result[key] for key in ("findings", "not_applied", "notes", "auto") if key in result}


def act(visit: Visit, release_id: str, action: Action, passphrase: str, reason: str, conditions: str = "") -> Record:
    home, name = visit.home, visit.name
    if _role_for(action) not in visit.roles:
        raise HTTPException(403, f"To {action} a release needs the role of {_role_for(action)}.")
    release_id = visible(visit, release_id).release_id
    if conditions.strip() and action is not Action.APPROVE:
        raise InputError("Only an approval has conditions. Put them in the reason.")
    if action is Action.WITHDRAW:
        signoff.withdraw(home, release_id, name, reason)
    else:
        with throttled(home, key := f"passphrase {person(name)}", {key: FOR_A_NAME}):
            if action is Action.APPROVE:
                signoff.approve(home, release_id, name, passphrase, conditions=conditions)
            else:
                close = signoff.reject if action is Action.REJECT else signoff.return_for_changes
                close(home, release_id, name, passphrase, reason, visit.options.blind_review)
    tidy_jobs(home, (job for job in all_jobs(home) if job.release_id == release_id))
    return home.ledger.release(release_id)


def _role_for(action: Action) -> Role:
    return Role.REQUESTER if action is Action.WITHDRAW else Role.REVIEWER


def _related(visit: Visit, record: Record) -> list[Record]:
    """Newest first, if they are out or may yet go."""
    return [as_seen(visit, one) for one in reversed(catalogue(visit.home).related(record)) if one.state in LIVE]
