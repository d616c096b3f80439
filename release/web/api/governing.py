"""The API's side of governance. Its documents are those that the commands print with --json."""

from collections.abc import Sequence
from datetime import date
from typing import Annotated, Any

from fastapi import APIRouter, File, Form, UploadFile
from pydantic import Field

from release.custody.governance.register import register
from release.site.governance import given
from release.site.ledger.aftermath import Incident
from release.web.accounts import Role
from release.web.api import models
from release.web.api.models import Given, encodable
from release.web.governance import acts
from release.web.governance.acts import DOCUMENTS_BYTES, OVERSEERS, known_dataset, known_project, reading_from, steward
from release.web.guard import GuardedRoute, allow
from release.web.releases import visible
from release.web.uploads import Upload
from release.web.visit import Visiting

Columns = Annotated[list[str] | None, Form(description="Repeat it for each column. One empty value clears the list.")]
Reading = Annotated[str, Form(description="How the file is read, in YAML or JSON, such as `sheet: 2`.")]
router = APIRouter(route_class=GuardedRoute)


class Described(Given):
    """What the register says. When it is corrected, what is empty stays as it was."""

    title: str = ""
    legal_basis: str = ""
    lay_summary: str = ""
    public_benefit: str = ""
    approval_date: date | None = None


class NewProject(Described):
    name: str
    recipient: str
    datasets: list[str]
    approval: str
    expires: date
    terms: str = Field("", description="For page one of each report, in place of the usual ones.")
    requesters: list[str] = Field(default_factory=list, description="Who may ask under it. Default: anyone.")


class Renewal(Given):
    approval: str
    expires: date
    approval_date: date | None = None


class Closure(Given):
    reason: str


class Person(Given):
    id: str


class Recalling(Given):
    passphrase: str = Field(description="Of your signing key.")
    reason: str = Field(description="The recipient reads it, so name no patient.")
    destroy_by: date | None = Field(None, description="Default: in 30 days.")


class NewIncident(Given):
    description: str = Field(description="Name no patient: the ledger keeps it for good.")
    on: date | None = None


class Required(Given):
    signoff: list[str]
    project: bool


@router.get("/datasets")
@allow(*Role)
def list_datasets(visit: Visiting) -> Any:
    """The datasets and their columns. Only a steward is given counts and versions."""
    return acts.datasets_seen(visit)


@router.post("/datasets", status_code=201)
@allow(Role.STEWARD, takes_files=True)
def add_dataset(
    visit: Visiting,
    name: Annotated[str, Form()],
    file: UploadFile | None = None,
    id: Annotated[str | None, Form()] = None,
    quasi_identifiers: Columns = None,
    sensitive: Columns = None,
    never: Columns = None,
    description: Annotated[str | None, Form()] = None,
    intervals: Annotated[bool | None, Form(description="Whether a person may have several rows.")] = None,
    reading: Reading = "",
) -> Any:
    """Register a cohort. A name that is taken gets a new version, in which what is left out stays as it was."""
    lists = {"quasi_identifiers": quasi_identifiers, "sensitive": sensitive, "never": never}
    named: dict[str, Any] = {key: names and [*filter(None, names)] for key, names in lists.items()}
    named["intervals"] = intervals
    rows = acts.table(visit, _upload(file)) if file else None
    return steward(visit).add_dataset(
        name, rows, id=id, description=description, reading=reading_from(reading), **named
    )


@router.get("/datasets/{dataset}")
@allow(*Role)
def get_dataset(visit: Visiting, dataset: str) -> Any:
    """One dataset, as in the list."""
    return acts.dataset_seen(visit, known_dataset(visit, dataset))


@router.post("/datasets/{dataset}/exclusions")
@allow(Role.STEWARD, takes_files=True)
def exclude_people(visit: Visiting, dataset: str, file: UploadFile, reading: Reading = "") -> Any:
    """Keep the people in a file out of every later release, and list the earlier ones that drew on them."""
    name, people = known_dataset(visit, dataset).name, acts.table(visit, _upload(file))
    return encodable(steward(visit).exclude(name, people, reading=reading_from(reading)))


@router.post("/datasets/{dataset}/person")
@allow(Role.STEWARD)
def find_person(visit: Visiting, dataset: str, person: Person) -> Any:
    """Every release that drew on a person. It is a POST so that no log of addresses holds their identifier."""
    return encodable(steward(visit).person(person.id, known_dataset(visit, dataset).name))


@router.get("/projects")
@allow(*Role)
def list_projects(visit: Visiting) -> Any:
    """The projects. A requester gets the outline of those under which they may ask."""
    return acts.projects_seen(visit)


@router.post("/projects", status_code=201)
@allow(Role.STEWARD)
def add_project(visit: Visiting, project: NewProject) -> Any:
    """Say what may go to whom, and until when."""
    return steward(visit).add_project(**dict(project))


@router.get("/projects/{project}")
@allow(*Role)
def get_project(visit: Visiting, project: str) -> Any:
    """One project, as in the list."""
    return acts.project_seen(visit, known_project(visit, project))


@router.patch("/projects/{project}")
@allow(Role.STEWARD)
def describe_project(visit: Visiting, project: str, said: Described) -> Any:
    """Fill in or correct what the register says."""
    return steward(visit).describe_project(known_project(visit, project).name, **dict(said))


@router.post("/projects/{project}/documents")
@allow(Role.STEWARD, most_bytes=DOCUMENTS_BYTES)
def attach_documents(visit: Visiting, project: str, documents: list[UploadFile]) -> Any:
    """Attach the approval, the agreement or anything else."""
    return steward(visit).describe_project(known_project(visit, project).name, documents=_documents(documents))


@router.post("/projects/{project}/renewal")
@allow(Role.STEWARD)
def renew_project(visit: Visiting, project: str, renewal: Renewal) -> Any:
    """Extend a project, under a new or amended approval."""
    return steward(visit).renew_project(known_project(visit, project).name, **dict(renewal))


@router.post("/projects/{project}/closure")
@allow(Role.STEWARD)
def close_project(visit: Visiting, project: str, closure: Closure) -> Any:
    """End a project for good. Its releases fall due for destruction."""
    return steward(visit).close_project(known_project(visit, project).name, reason=closure.reason)


@router.post("/releases/{release_id}/recall")
@allow(Role.REVIEWER)
def recall_release(visit: Visiting, release_id: str, said: Recalling) -> models.Release:
    """Stop its downloads, and sign a notice for the recipient."""
    acts.recall(visit, release_id, said.passphrase, said.reason, said.destroy_by)
    return models.Release.model_validate(visible(visit, release_id))


@router.post("/releases/{release_id}/destruction")
@allow(Role.STEWARD, most_bytes=DOCUMENTS_BYTES)
def confirm_destruction(
    visit: Visiting,
    release_id: str,
    confirmed_by: Annotated[str, Form(description="Who confirmed it for the recipient.")],
    on: Annotated[date | None, Form()] = None,
    evidence: Annotated[UploadFile | None, File()] = None,
) -> models.Release:
    """Record the recipient's confirmation that a release is destroyed."""
    release_id, proof = visible(visit, release_id).release_id, acts.document(_upload(evidence)) if evidence else None
    steward(visit).confirm_destruction(release_id, confirmed_by=confirmed_by, on=on, evidence=proof)
    return models.Release.model_validate(visible(visit, release_id))


@router.get("/releases/{release_id}/incidents")
@allow(*OVERSEERS)
def list_incidents(visit: Visiting, release_id: str) -> list[Incident]:
    """The incidents recorded against a release. Its own requester is shown none."""
    return [*acts.incidents_seen(visit, visible(visit, release_id))]


@router.post("/releases/{release_id}/incidents", status_code=201)
@allow(Role.STEWARD, Role.REVIEWER)
def record_incident(visit: Visiting, release_id: str, incident: NewIncident) -> list[Incident]:
    """Record an incident. It stops nothing: a recall does."""
    steward(visit).record_incident(visible(visit, release_id).release_id, **dict(incident))
    return list_incidents(visit, release_id)


@router.get("/destructions")
@allow(*OVERSEERS)
def list_destructions_due(visit: Visiting) -> Any:
    """What recipients have yet to confirm destroyed, soonest first. Some are `overdue`."""
    return encodable(steward(visit).destructions_due())


@router.get("/register")
@allow(*OVERSEERS)
def get_register(visit: Visiting) -> Any:
    """The lines of the data use register."""
    found = register(visit.home)
    return {"uses": found.uses, "under_no_project": found.outside}


@router.get("/requirements")
@allow(*Role)
def get_requirements(visit: Visiting) -> Required:
    """What the site asks of every release, whatever its policy says."""
    return Required(**steward(visit).require())


@router.put("/requirements")
@allow(Role.STEWARD)
def add_requirements(visit: Visiting, required: Required) -> Required:
    """Ask more of every release. Only the terminal can ask less."""
    return Required(**acts.require_more(visit, required.signoff, required.project))


def _upload(file: UploadFile) -> Upload:
    return Upload(file.filename or "", file.file)


def _documents(files: Sequence[UploadFile]) -> list[given.File]:
    return [acts.document(_upload(one)) for one in files]
