"""A requester's pages: their list, the upload, the form and the progress of a check."""

import json
from collections.abc import Mapping
from typing import Any

from fastapi import APIRouter, Response

from release.custody.frozen import dossier_file
from release.custody.refusal import NotAllowed
from release.report.result import RESULT
from release.site.governance.requirements import requirements
from release.web import submitting
from release.web.accounts import Role
from release.web.blinding import as_seen
from release.web.catalogue import catalogue
from release.web.governance import acts
from release.web.guard import GuardedRoute, allow
from release.web.housekeeping import KEPT_FOR
from release.web.jobs import Job, Task
from release.web.offered import offers
from release.web.pages import adjustments, fields
from release.web.pages.form import COVARIATES, Answers, edited, field_name, to_answers, to_document
from release.web.pages.rendering import go_to, page, posted_files
from release.web.problems import Invalid
from release.web.releases import for_requester
from release.web.uploads import PARTS, Upload
from release.web.visit import Visit, Visiting

TASKS: Mapping[str, Task] = {"check": "check", "submit": "submit"}
router = APIRouter(route_class=GuardedRoute)


@router.get("/requests")
@allow(Role.REQUESTER)
def own_requests(visit: Visiting) -> Response:
    jobs = [job for job in submitting.own_jobs(visit) if job.release_id is None]
    records = [as_seen(visit, one) for one in reversed(catalogue(visit.home).requested_by(visit.name))]
    return page(visit, "requests", jobs=jobs, records=records)


@router.get("/requests/new")
@allow(Role.REQUESTER)
def upload_form(visit: Visiting) -> Response:
    sources = {"datasets": acts.datasets_seen(visit), "projects": acts.open_projects(visit)}
    return page(visit, "upload", days=KEPT_FOR.days, needs_project=requirements(visit.home).project, **sources)


@router.post("/requests")
@allow(Role.REQUESTER, takes_files=True)
def upload(visit: Visiting) -> Response:
    document = acts.first_answers(visit, source) if (source := visit.said("source")) else {}
    return go_to(f"/requests/{submitting.start(visit, _uploads(visit), document, 'read').id}")


@router.get("/requests/{request_id}")
@allow(Role.REQUESTER)
def follow(visit: Visiting, request_id: str) -> Response:
    job = submitting.own_job(visit, request_id)
    if job.release_id:
        return go_to(f"/releases/{job.release_id}")
    return page(visit, "progress", job=job) if job.is_busy else _form(visit, job)


@router.get("/requests/{request_id}/edit")
@allow(Role.REQUESTER)
def edit(visit: Visiting, request_id: str) -> Response:
    job = submitting.own_job(visit, request_id)
    return _form(visit, job) if submitting.can_change(visit, job) else go_to(f"/requests/{job.id}")


@router.post("/requests/{request_id}")
@allow(Role.REQUESTER, takes_files=True)
def change(visit: Visiting, request_id: str) -> Response:
    answers = {key: visit.all_said(key) for key in visit.form}
    removed = dict.fromkeys(("extract", "members") if visit.said("build_here") else ())
    try:
        task = TASKS.get(visit.said("task"), "read")
        submitting.change(visit, request_id, removed | _uploads(visit), to_document(answers), task)
    except Invalid as invalid:
        problems = {field_name(key, answers): _in_form_words(key, text) for key, text in invalid.problems.items()}
        return _form(visit, submitting.own_job(visit, request_id), answers, problems)
    except NotAllowed:
        if not submitting.own_job(visit, request_id).is_busy:  # Otherwise the button was pressed twice.
            raise
    return go_to(f"/requests/{request_id}")


@router.post("/requests/{request_id}/mend")
@allow(Role.REQUESTER)
def mend(visit: Visiting, request_id: str) -> Response:
    """Make the change that the last audit tried. Once it is made there is none, so a second press does nothing."""
    job = submitting.own_job(visit, request_id)
    result = job.checked or (job.release_id and _refusal(visit, job)) or {}
    if edits := ((result.get("auto") or {}).get("binding") or {}).get("edits"):
        submitting.change(visit, request_id, {}, edited(job.document, edits), "check")
    return go_to(f"/requests/{request_id}")


@router.post("/requests/{request_id}/discard")
@allow(Role.REQUESTER)
def discard(visit: Visiting, request_id: str) -> Response:
    submitting.discard(visit, request_id)
    return go_to("/requests")


def _form(visit: Visit, job: Job, answers: Answers | None = None, problems: Mapping[str, str] = {}) -> Response:
    columns = job.survey.columns if job.survey else []
    answers = answers or to_answers(job.document, [column.name for column in columns])
    earlier = visit.home.ledger.release(job.releases[-1]) if job.releases else None
    context: dict[str, Any] = {
        "answers": answers,
        "adjustments": adjustments,
        "earlier": earlier,
        "refused": _refusal(visit, job),
        "projects": [one for one in acts.open_projects(visit) if job.dataset in one.datasets],
        "offers": offers(visit.home, visit.options),
    }
    return page(
        visit, "form", 422 if problems else 200, job=job, columns=columns, problems=problems, fields=fields, **context
    )


def _refusal(visit: Visit, job: Job) -> dict[str, Any] | None:
    """The findings of its last version, if the audit refused that."""
    if not (job.releases and (record := visit.home.ledger.release(job.releases[-1])).failed):
        return None
    return for_requester(visit.home, json.loads(dossier_file(visit.home, record, RESULT)), record.dataset)


def _uploads(visit: Visit) -> dict[str, Upload]:
    return {part: upload for part in PARTS for upload in posted_files(visit, part)}


def _in_form_words(key: str, complaint: str) -> str:
    if ".".join(key.split(".")[:2]) in adjustments.KINDS:
        return f"{fields.label_of(key)}: {complaint}"
    if "key is required" not in complaint:
        return complaint[:1].upper() + complaint[1:]
    return "Tick at least one covariate." if key == COVARIATES else "This is needed."
