"""The pages of datasets, projects and what follows a release."""

from collections.abc import Callable
from typing import Any

from fastapi import APIRouter, Response

from estimators.core.errors import InputError
from release.custody.governance.listing import Wanted
from release.custody.governance.register import FIELDS, register
from release.site.governance.datasets import find_dataset
from release.site.governance.given import File, today
from release.site.governance.projects import TERMS
from release.site.ledger.records import Record
from release.web import releases
from release.web.accounts import Role
from release.web.governance import acts
from release.web.governance.acts import DOCUMENTS_BYTES, OVERSEERS, known_dataset, known_project, steward
from release.web.guard import GuardedRoute, allow
from release.web.jobs import all_jobs
from release.web.pages.rendering import go_to, page, posted_files
from release.web.problems import EXPECTED, explain
from release.web.visit import Visit, Visiting

LISTS = ("quasi_identifiers", "sensitive", "never")
DESCRIBED = ("title", "legal_basis", "lay_summary", "public_benefit")
RECENT = 20
router = APIRouter(route_class=GuardedRoute)
Shown = Callable[..., Response]


@router.get("/datasets")
@allow(*Role)
def datasets(visit: Visiting) -> Response:
    return _datasets(visit)


@router.post("/datasets")
@allow(Role.STEWARD, takes_files=True)
def add_dataset(visit: Visiting) -> Response:
    def act() -> Response:
        if find_dataset(visit.home, name := visit.said("name").strip()):
            raise InputError(f"There is already a dataset {name}. Add a version on its page, or choose another name.")
        lists: dict[str, Any] = {key: _names(visit.said(key)) for key in LISTS}
        lists["intervals"] = bool(visit.said("intervals"))
        return go_to(f"/datasets/{_version(visit, name, id=visit.said('id').strip(), **lists)}")

    return _trying(visit, act, _datasets)


@router.get("/datasets/{dataset}")
@allow(*Role)
def show_dataset(visit: Visiting, dataset: str) -> Response:
    return _dataset(visit, dataset)


@router.post("/datasets/{dataset}")
@allow(Role.STEWARD, takes_files=True)
def add_version(visit: Visiting, dataset: str) -> Response:
    found = known_dataset(visit, dataset)

    def act() -> Response:
        if visit.said("version") != str(found.current.number):
            raise InputError("Someone else has just changed this dataset. Look at it, and try again.")
        lists: dict[str, Any] = {key: visit.all_said(key) + _names(visit.said(f"new_{key}")) for key in LISTS}
        return go_to(f"/datasets/{_version(visit, found.name, **lists)}")

    return _trying(visit, act, _dataset, dataset)


@router.post("/datasets/{dataset}/exclusions")
@allow(Role.STEWARD, takes_files=True)
def exclude(visit: Visiting, dataset: str) -> Response:
    name = known_dataset(visit, dataset).name

    def act() -> Response:
        if (people := _table(visit, "people")) is None:
            raise InputError("Choose the file that lists them.")
        found = steward(visit).exclude(name, people, reading=acts.reading_from(visit.said("people_reading")))
        return page(visit, "governance/accounting", found=found, whom="them")

    return _trying(visit, act, _dataset, name)


@router.post("/datasets/{dataset}/person")
@allow(Role.STEWARD)
def person(visit: Visiting, dataset: str) -> Response:
    name = known_dataset(visit, dataset).name

    def act() -> Response:
        found = steward(visit).person(visit.said("person"), name)
        return page(visit, "governance/accounting", found=found, whom="this person")

    return _trying(visit, act, _dataset, name)


@router.get("/projects")
@allow(*Role)
def projects(visit: Visiting) -> Response:
    return _projects(visit)


@router.post("/projects")
@allow(Role.STEWARD, most_bytes=DOCUMENTS_BYTES)
def add_project(visit: Visiting) -> Response:
    def act() -> Response:
        said = _said(visit, "name", "recipient", "approval", "expires", "terms") | _described(visit)
        lists: dict[str, Any] = {"datasets": visit.all_said("datasets"), "requesters": _names(visit.said("requesters"))}
        return go_to(f"/projects/{steward(visit).add_project(**said | lists)['name']}")

    return _trying(visit, act, _projects)


@router.get("/projects/{project}")
@allow(*Role)
def show_project(visit: Visiting, project: str) -> Response:
    return _project(visit, project)


@router.post("/projects/{project}")
@allow(Role.STEWARD, most_bytes=DOCUMENTS_BYTES)
def change_project(visit: Visiting, project: str) -> Response:
    name = known_project(visit, project).name

    def act() -> Response:
        if visit.said("act") == "close":
            steward(visit).close_project(name, reason=visit.said("reason"))
        elif visit.said("act") == "renew":
            given = visit.said("renewed_on") or None
            steward(visit).renew_project(name, approval_date=given, **_said(visit, "approval", "expires"))
        else:
            steward(visit).describe_project(name, **_described(visit))
        return go_to(f"/projects/{name}")

    return _trying(visit, act, _project, name)


@router.get("/releases/{release_id}/afterwards")
@allow(*OVERSEERS)
def afterwards(visit: Visiting, release_id: str) -> Response:
    return _afterwards(visit, release_id)


@router.post("/releases/{release_id}/recall")
@allow(Role.REVIEWER)
def recall(visit: Visiting, release_id: str) -> Response:
    def act(release_id: str) -> None:
        acts.recall(visit, release_id, visit.said("passphrase"), visit.said("reason"), visit.said("destroy_by") or None)

    return _after_release(visit, release_id, act)


@router.post("/releases/{release_id}/destruction")
@allow(Role.STEWARD, most_bytes=DOCUMENTS_BYTES)
def confirm_destruction(visit: Visiting, release_id: str) -> Response:
    def act(release_id: str) -> None:
        evidence, on = next(iter(_documents(visit, "evidence")), None), visit.said("destroyed_on") or None
        steward(visit).confirm_destruction(release_id, on=on, evidence=evidence, **_said(visit, "confirmed_by"))

    return _after_release(visit, release_id, act)


@router.post("/releases/{release_id}/incidents")
@allow(Role.STEWARD, Role.REVIEWER)
def record_incident(visit: Visiting, release_id: str) -> Response:
    def act(release_id: str) -> None:
        steward(visit).record_incident(release_id, on=visit.said("occurred_on") or None, **_said(visit, "description"))

    return _after_release(visit, release_id, act)


@router.get("/oversight")
@allow(*OVERSEERS)
def oversight(visit: Visiting) -> Response:
    return _oversight(visit)


@router.post("/requirements")
@allow(Role.STEWARD)
def require(visit: Visiting) -> Response:
    def act() -> Response:
        acts.require_more(visit, _names(visit.said("signoff")), bool(visit.said("project")))
        return go_to("/oversight")

    return _trying(visit, act, _oversight)


@router.get("/register")
@allow(*OVERSEERS)
def show_register(visit: Visiting) -> Response:
    return page(visit, "governance/register", register=register(visit.home), labels=FIELDS, day=today())


def _trying(visit: Visit, act: Callable[[], Response], shown: Shown, *subject: str) -> Response:
    """A refusal shows the same page again, with what was typed."""
    try:
        return act()
    except EXPECTED as error:
        status, problem = explain(visit.home, error)
        return shown(visit, *subject, status=status, problem=problem)


def _after_release(visit: Visit, release_id: str, act: Callable[[str], None]) -> Response:
    release_id = releases.visible(visit, release_id).release_id

    def acted() -> Response:
        act(release_id)
        return go_to(f"/releases/{release_id}/afterwards")

    return _trying(visit, acted, _afterwards, release_id)


def _datasets(visit: Visit, status: int = 200, problem: str | None = None) -> Response:
    return page(visit, "governance/datasets", status, datasets=acts.datasets_seen(visit), problem=problem)


def _dataset(visit: Visit, name: str, status: int = 200, problem: str | None = None) -> Response:
    dataset = acts.dataset_seen(visit, known_dataset(visit, name))
    jobs = all_jobs(visit.home) if Role.STEWARD in visit.roles else []
    stopped = [job for job in reversed(jobs) if job.dataset == dataset["name"] and job.withheld][:RECENT]
    shown = {"stopped": stopped, "records": _recent(visit, Wanted(dataset=name))}
    return page(visit, "governance/dataset", status, dataset=dataset, problem=problem, **shown)


def _projects(visit: Visit, status: int = 200, problem: str | None = None) -> Response:
    shown = {"projects": acts.projects_seen(visit), "datasets": acts.datasets_seen(visit)}
    return page(visit, "governance/projects", status, terms=TERMS, problem=problem, **shown)


def _project(visit: Visit, name: str, status: int = 200, problem: str | None = None) -> Response:
    project, records = acts.project_seen(visit, known_project(visit, name)), _recent(visit, Wanted(project=name))
    return page(visit, "governance/project", status, project=project, records=records, problem=problem)


def _afterwards(visit: Visit, release_id: str, status: int = 200, problem: str | None = None) -> Response:
    record = releases.visible(visit, release_id)
    incidents = acts.incidents_seen(visit, record)
    return page(visit, "governance/afterwards", status, record=record, incidents=incidents, problem=problem)


def _oversight(visit: Visit, status: int = 200, problem: str | None = None) -> Response:
    troubled = [one for one in releases.search(visit) if acts.incidents_seen(visit, one)]
    shown = {"due": steward(visit).destructions_due(), "required": steward(visit).require(), "troubled": troubled}
    return page(visit, "governance/oversight", status, problem=problem, **shown)


def _recent(visit: Visit, wanted: Wanted) -> list[Record]:
    return releases.search(visit, wanted=wanted)[:RECENT]


def _version(visit: Visit, name: str, **declared: Any) -> str:
    declared |= {"description": visit.said("description"), "reading": acts.reading_from(visit.said("reading"))}
    return str(steward(visit).add_dataset(name, _table(visit, "file"), **declared)["name"])


def _described(visit: Visit) -> dict[str, Any]:
    more = {"approval_date": visit.said("approval_date") or None, "documents": _documents(visit, "documents")}
    return _said(visit, *DESCRIBED) | more


def _said(visit: Visit, *keys: str) -> dict[str, Any]:
    return {key: visit.said(key) for key in keys}


def _table(visit: Visit, key: str) -> File | None:
    return next((acts.table(visit, one) for one in posted_files(visit, key)), None)


def _documents(visit: Visit, key: str) -> list[File]:
    return [acts.document(one) for one in posted_files(visit, key)]


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",") if name.strip()]
