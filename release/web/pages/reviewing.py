"""The reviewer's queue, and the page of one release, which shows each visitor what is theirs to see."""

import json
from itertools import islice
from typing import Annotated

from fastapi import APIRouter, Query, Response
from markupsafe import Markup

from release.custody.frozen import dossier_file
from release.custody.refusal import NotAllowed
from release.custody.signoff import LONGEST_CONDITIONS
from release.custody.transitions import Action, obstacle
from release.report.result import RESULT
from release.site.ledger.entries import REGISTER
from release.site.ledger.records import Record
from release.site.names import person
from release.site.reviewers import active_reviewer
from release.web import releases, submitting
from release.web.accounts import Role, vacant_roles
from release.web.blinding import as_seen
from release.web.catalogue import catalogue
from release.web.conversation import messages
from release.web.conversation.resemblance import rejected_alike
from release.web.conversation.thread import newest, takes_part, thread
from release.web.extracts import extract_rows, meanings
from release.web.guard import GuardedRoute, allow
from release.web.pages.fields import DESIGNS, label_of
from release.web.pages.rendering import go_to, page, posted_files
from release.web.problems import EXPECTED, explain
from release.web.visit import Visit, Visiting

CHARTS = ("forest", "curves")
LISTED, ROWS = 20, 50
Skip = Annotated[int, Query(ge=0, le=10**9)]
router = APIRouter(route_class=GuardedRoute)


@router.get("/queue")
@allow(Role.REVIEWER)
def queue(visit: Visiting, skip: Skip = 0) -> Response:
    known, signer = catalogue(visit.home), active_reviewer(visit.home.ledger.entries(events=REGISTER), visit.name)
    role = signer and person(signer.role)
    yours: list[Record] = []
    others = list(islice(known.pending(lambda awaited: role not in awaited), LISTED + 1))
    for one in known.pending(lambda awaited: role in awaited):
        (others if obstacle(one, Action.APPROVE, visit.name, signer) else yours).append(one)
        if len(yours) > skip + LISTED:
            break
    others.sort(key=lambda one: one.submitted)
    more = {"later": skip + LISTED if yours[skip + LISTED :] else 0, "skip": skip, "more_others": others[LISTED:] != []}
    yours, others = ([as_seen(visit, one) for one in some[:LISTED]] for some in (yours[skip:], others))
    alike = {one.release_id for one in yours + others if visit.reviews(one) and rejected_alike(visit.home, known, one)}
    decided = known.last_decided(LISTED)[::-1]
    return page(visit, "queue", yours=yours, others=others, alike=alike, decided=decided, **more)


@router.get("/releases/{release_id}/extract")
@allow(Role.REVIEWER)
def extract(visit: Visiting, release_id: str, skip: Skip = 0) -> Response:
    record = releases.under_review(visit, release_id)
    if not (rows := extract_rows(visit.home, record, skip, ROWS)):
        raise NotAllowed(f"The extract of {record.release_id} cannot leave, so it is not shown.")
    total = json.loads(dossier_file(visit.home, record, RESULT))["flow"]["extract_rows"]
    visit.record("viewed", f"extract, from row {skip + 1:,}", record.release_id)
    shown = {"rows": rows, "skip": skip, "step": ROWS, "total": total}
    return page(visit, "extract", record=record, meanings=meanings(visit.home, record), **shown)


@router.get("/releases/{release_id}")
@allow(*Role)
def release(visit: Visiting, release_id: str) -> Response:
    return _release(visit, release_id)


@router.post("/releases/{release_id}/decision")
@allow(Role.REQUESTER, Role.REVIEWER)
def decide(visit: Visiting, release_id: str) -> Response:
    release_id = releases.visible(visit, release_id).release_id
    if visit.said("action") not in tuple(Action):
        return _release(visit, release_id, 422, "Choose a decision.")
    action = Action(visit.said("action"))
    conditions = visit.said("conditions") if action is Action.APPROVE else ""  # The form hides them otherwise.
    try:
        releases.act(visit, release_id, action, visit.said("passphrase"), visit.said("reason"), conditions)
    except EXPECTED as error:
        return _release(visit, release_id, *explain(visit.home, error))
    return go_to(f"/releases/{release_id}")


@router.post("/releases/{release_id}/messages")
@allow(Role.REQUESTER, Role.REVIEWER, most_bytes=messages.MESSAGE_BYTES)
def write(visit: Visiting, release_id: str) -> Response:
    record, uploads = newest(visit, releases.visible(visit, release_id)), posted_files(visit, "attachments")
    try:
        messages.post(visit, record, visit.said("text"), uploads, bool(visit.said("reviewers_only")))
    except EXPECTED as error:
        return _release(visit, release_id, *explain(visit.home, error))
    return go_to(f"/releases/{record.release_id}#conversation")


def _release(visit: Visit, release_id: str, status: int = 200, problem: str | None = None) -> Response:
    view = releases.view(visit, release_id)
    record, home = view.record, visit.home
    names = [name for name in CHARTS if visit.reviews(record) and f"{name}.svg" in record.dossier]
    # The report's templates escaped the text in these, and the ledger's hash shows that they are unchanged since.
    charts = {name: Markup(dossier_file(home, record, f"{name}.svg").decode()) for name in names}
    jobs = submitting.own_jobs(visit) if visit.requested(record) else []
    job = next((job for job in jobs if record.release_id in job.releases), None)
    return page(
        visit,
        "release",
        status,
        **vars(view),
        thread=thread(visit, record) if takes_part(visit, record) else None,
        label_of=label_of,
        limits=messages,
        longest_conditions=LONGEST_CONDITIONS,
        charts=charts,
        designs=DESIGNS,
        problem=problem,
        job=job,
        can_change=job is not None and job.releases[-1] == record.release_id and submitting.can_change(visit, job),
        vacant=vacant_roles(home, record.awaiting, record.requester),
    )
