"""What a visitor may see of datasets and projects, and the acts that need more than a call to the steward."""

from collections.abc import Mapping
from typing import Any

from starlette.exceptions import HTTPException

from release.custody.governance.steward import Document, Steward
from release.custody.refusal import NotAllowed
from release.reading.documents import parse_document
from release.site.governance.datasets import Dataset, datasets, find_dataset
from release.site.governance.given import DOCUMENT_BYTES, Day, File
from release.site.governance.projects import Project, projects
from release.site.governance.requirements import requirements
from release.site.ledger.aftermath import Incident
from release.site.ledger.records import Record
from release.site.names import person
from release.web.accounts import Role
from release.web.configuration import MB
from release.web.releases import visible
from release.web.throttle import FOR_A_NAME, throttled
from release.web.uploads import Upload, check_unpacked, harmless_name
from release.web.visit import Visit

OVERSEERS = (Role.STEWARD, Role.REVIEWER, Role.ARCHIVIST)
DOCUMENTS_BYTES = 4 * DOCUMENT_BYTES + MB
FIRST_DESIGN = {"kind": "pooled", "auto": "true"}
FOR_REQUESTERS = ("name", "title", "state", "recipient", "datasets", "approval", "approval_date", "expires", "terms")


def steward(visit: Visit) -> Steward:
    return Steward(visit.home, name=visit.name)


def oversees(visit: Visit) -> bool:
    return bool(visit.roles.intersection(OVERSEERS))


def document(upload: Upload) -> File:
    return File(harmless_name(upload.name), upload.file.read())


def table(visit: Visit, upload: Upload) -> File:
    file = document(upload)
    check_unpacked(file.name, file.data, visit.options.unpacked_bytes)
    return file


def reading_from(text: str) -> dict[str, Any] | None:
    return parse_document(text, "How the file is read").data if text.strip() else None


def known_dataset(visit: Visit, name: str) -> Dataset:
    if dataset := find_dataset(visit.home, name):
        return dataset
    raise HTTPException(404, "There is no such dataset.")


def dataset_seen(visit: Visit, dataset: Dataset) -> Document:
    """Only a steward is given a count."""
    return dataset.to_json() if Role.STEWARD in visit.roles else dataset.catalogue()


def datasets_seen(visit: Visit) -> list[Document]:
    return [dataset_seen(visit, one) for one in datasets(visit.home)]


def may_ask(visit: Visit, project: Project) -> bool:
    return not project.requesters or any(map(visit.is_called, project.requesters))


def open_projects(visit: Visit) -> list[Project]:
    """Those under which the visitor could ask today."""
    return [one for one in projects(visit.home).values() if not one.ending and may_ask(visit, one)]


def first_answers(visit: Visit, source: str) -> dict[str, Any]:
    """The start of a request, from a dataset's name and perhaps a project's after it."""
    name, _, under = source.partition(" ")
    dataset = known_dataset(visit, name)
    document = {"cohort": {"dataset": dataset.name, **dataset.current.suggested}, "design": FIRST_DESIGN}
    if not under:
        return document
    project = known_project(visit, under)
    return {"project": project.name, "title": project.title, "recipient": project.recipient, **document}


def known_project(visit: Visit, name: str) -> Project:
    for project in projects(visit.home).values():
        if person(project.name) == person(name) and (oversees(visit) or may_ask(visit, project)):
            return project
    raise HTTPException(404, "There is no such project, or it is not yours to see.")


def project_seen(visit: Visit, project: Project) -> Document:
    whole = project.to_json()
    return whole if oversees(visit) else {key: whole[key] for key in FOR_REQUESTERS}


def projects_seen(visit: Visit) -> list[Document]:
    return [project_seen(visit, one) for one in projects(visit.home).values() if oversees(visit) or may_ask(visit, one)]


def incidents_seen(visit: Visit, record: Record) -> tuple[Incident, ...]:
    """An incident may concern the requester."""
    return record.incidents if oversees(visit) and not visit.is_called(record.requester) else ()


def recall(visit: Visit, release_id: str, passphrase: str, reason: str, destroy_by: Day | None) -> None:
    release_id = visible(visit, release_id).release_id
    with throttled(visit.home, key := f"passphrase {person(visit.name)}", {key: FOR_A_NAME}):
        steward(visit).recall(release_id, passphrase=passphrase, reason=reason, destroy_by=destroy_by)


def require_more(visit: Visit, signoff: list[str], project: bool) -> Mapping[str, Any]:
    """One stolen password must not be enough to switch review off, so only the terminal takes a requirement away."""
    with visit.home.ledger.lock("requirements"):
        present = requirements(visit.home)
        if not set(map(person, present.signoff)) <= set(map(person, signoff)) or present.project > project:
            raise NotAllowed("Here a requirement can only be added. `poolgate site require` takes one away.")
        return steward(visit).require(signoff=signoff, project=project)
