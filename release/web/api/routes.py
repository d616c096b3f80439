"""The API's routes, apart from the downloads that it shares with the pages."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, Depends, File, Form, Request, Response, UploadFile

from estimators.core.errors import InputError
from release.custody.governance.listing import Wanted
from release.reading.documents import parse_document
from release.site.ledger.records import State
from release.web import downloads, releases, submitting
from release.web.accounts import Role
from release.web.api import models
from release.web.guard import GuardedRoute, allow, public
from release.web.jobs import Task
from release.web.offered import offers
from release.web.uploads import PARTS, Upload
from release.web.verifying import verify_ledger, verify_upload
from release.web.visit import Visiting

router = APIRouter(route_class=GuardedRoute)


@dataclass
class Sent:
    request: Annotated[str | None, Form(description="The text of a request, in YAML or JSON.")] = None
    task: Annotated[Task, Form(description="`read` describes the table; `check` decides nothing.")] = "submit"
    cohort: Annotated[UploadFile | None, File()] = None
    extract: Annotated[UploadFile | None, File(description="An extract made elsewhere.")] = None
    members: Annotated[UploadFile | None, File(description="Who is in each of its rows.")] = None

    def files(self) -> dict[str, Upload]:
        return {part: _upload(file) for part in PARTS if (file := getattr(self, part))}

    def document(self, otherwise: dict[str, Any]) -> dict[str, Any]:
        if self.request is None and not otherwise and self.task != "read":
            raise InputError("Give the request's text in the field `request`.")
        return otherwise if self.request is None else parse_document(self.request, "The request").data


@router.get("/openapi.json")
@public
def describe_api(request: Request) -> dict[str, Any]:
    """This API, in OpenAPI."""
    spec: dict[str, Any] = request.app.state.spec()
    return spec


@router.get("/policies")
@allow(*Role)
def list_policies(visit: Visiting) -> list[models.PolicyOffer]:
    """The policies that a request may name."""
    return [
        models.PolicyOffer(name=one.name, policy=one.in_force and one.in_force.model_dump(), problem=one.problem)
        for one in offers(visit.home, visit.options)
    ]


@router.get("/requests")
@allow(Role.REQUESTER)
def list_requests(visit: Visiting) -> list[models.Request]:
    """Your requests that the service still holds, newest first."""
    return [models.Request.of(job) for job in submitting.own_jobs(visit)]


@router.post("/requests", status_code=202)
@allow(Role.REQUESTER, takes_files=True)
def send_request(visit: Visiting, sent: Annotated[Sent, Depends()]) -> models.Request:
    """Send a request with its cohort, or with `cohort.dataset`. Its requester and file names become your own."""
    return models.Request.of(submitting.start(visit, sent.files(), sent.document({}), sent.task))


@router.get("/requests/{request_id}")
@allow(Role.REQUESTER)
def get_request(visit: Visiting, request_id: str) -> models.Request:
    """Its progress, and in the end its release's id."""
    return models.Request.of(submitting.own_job(visit, request_id))


@router.patch("/requests/{request_id}", status_code=202)
@allow(Role.REQUESTER, takes_files=True)
def change_request(visit: Visiting, request_id: str, sent: Annotated[Sent, Depends()]) -> models.Request:
    """Send a draft, or a refused, returned or withdrawn request, again. A field that is left out stays as it was."""
    document = sent.document(submitting.own_job(visit, request_id).document)
    return models.Request.of(submitting.change(visit, request_id, sent.files(), document, sent.task))


@router.delete("/requests/{request_id}", status_code=204)
@allow(Role.REQUESTER)
def discard_request(visit: Visiting, request_id: str) -> None:
    """Delete it with its uploads. What the ledger has recorded stands."""
    submitting.discard(visit, request_id)


@router.get("/releases")
@allow(*Role)
def search_releases(
    visit: Visiting,
    text: str = "",
    state: State | None = None,
    since: date | None = None,
    until: date | None = None,
    *,
    wanted: Annotated[Wanted, Depends()],
) -> list[models.Release]:
    """Search the ledger, newest first. A requester finds only their own. The queue is `state=pending`."""
    if Role.ARCHIVIST in visit.roles:
        visit.record("viewed", "ledger")
    found = releases.search(visit, text, state, since, until, wanted)
    return [models.Release.model_validate(record) for record in found]


@router.get("/releases/{release_id}")
@allow(*Role)
def get_release(visit: Visiting, release_id: str) -> models.ReleaseInFull:
    """One release, with as much of its audit as you may see."""
    view = releases.view(visit, release_id)
    return models.ReleaseInFull(
        **dict(models.Release.model_validate(view.record)),
        actions=[action for action, obstacle in view.obstacles.items() if obstacle is None],
        result=models.encodable(view.result),
        preview=view.preview,
        related=[models.Release.model_validate(record) for record in view.related],
        dossier=view.dossier,
        judgement=models.encodable(view.briefing.judgement if view.briefing else []),
        blinded=view.blinded,
    )


@router.post("/releases/{release_id}/decision")
@allow(Role.REQUESTER, Role.REVIEWER)
def decide(visit: Visiting, release_id: str, decision: models.Decision) -> models.Release:
    """Approve, return or reject as a reviewer, or withdraw as its requester."""
    record = releases.act(visit, release_id, decision.action, decision.passphrase, decision.reason, decision.conditions)
    return models.Release.model_validate(record)


@router.get("/ledger/verification")
@allow(Role.ARCHIVIST)
def check_ledger(visit: Visiting) -> models.Verification:
    """Check the chain and every entry's signature, and give the newest checkpoint."""
    return models.Verification(**verify_ledger(visit))


@router.post("/archives", **downloads.FILE)
@allow(Role.ARCHIVIST)
def make_archive(visit: Visiting, choice: models.ArchiveChoice) -> Response:
    """A BagIt bag, as a zip, without the private dossiers."""
    return downloads.archive(visit, choice.release_ids, choice.since, choice.until)


@router.post("/verify")
@allow(*Role, takes_files=True)
def verify(visit: Visiting, files: list[UploadFile], trust: UploadFile | None = None) -> models.Verification:
    """Verify a zip, or a release's files, against the site.pem in `trust`, else against this site's own."""
    verdict = verify_upload(visit, list(map(_upload, files)), _upload(trust) if trust else None)
    return models.Verification(**models.encodable(verdict))


def _upload(file: UploadFile) -> Upload:
    return Upload(file.filename or "", file.file)
