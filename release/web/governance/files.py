"""The files of governance: a recall's notice, a project's documents, proof of destruction, and the register."""

from typing import Literal

from fastapi import APIRouter, Response
from starlette.exceptions import HTTPException

from release.custody.governance.recalling import notice
from release.custody.governance.register import register
from release.site.governance import vault
from release.web.accounts import Role
from release.web.downloads import FILE, attached
from release.web.governance.acts import OVERSEERS, known_project
from release.web.guard import GuardedRoute, allow
from release.web.releases import visible
from release.web.visit import Visiting

router = APIRouter(route_class=GuardedRoute)


@router.get("/releases/{release_id}/notice", **FILE)
@allow(*Role)
def download_notice(visit: Visiting, release_id: str) -> Response:
    """The signed notice of a recall, for the recipient."""
    signed = notice(visit.home, record := visible(visit, release_id))
    visit.record("downloaded", "notice of recall", record.release_id)
    return attached(f"{record.release_id}-recall.pdf", signed)


@router.get("/releases/{release_id}/destruction/evidence", **FILE)
@allow(*OVERSEERS)
def download_evidence(visit: Visiting, release_id: str) -> Response:
    """The recipient's letter or certificate of destruction."""
    record = visible(visit, release_id)
    if not (record.destruction and (evidence := record.destruction.evidence)):
        raise HTTPException(404, "No evidence of destruction was handed in for this release.")
    visit.record("downloaded", "evidence of destruction", record.release_id)
    return attached(evidence["name"], vault.get(visit.home, evidence["sealed"]))


@router.get("/projects/{project}/documents/{number}", **FILE)
@allow(*OVERSEERS)
def download_project_document(visit: Visiting, project: str, number: int) -> Response:
    """One of a project's documents, counted from 1."""
    found = known_project(visit, project)
    if not 0 < number <= len(found.documents):
        raise HTTPException(404, "The project has no such document.")
    visit.record("downloaded", f"document {number} of the project {found.name}")
    return attached(found.documents[number - 1]["name"], vault.get(visit.home, found.documents[number - 1]["sealed"]))


@router.get("/register/export", **FILE)
@allow(*OVERSEERS)
def export_register(visit: Visiting, format: Literal["csv", "html"] = "csv") -> Response:
    """The data use register, as CSV or as one page to put on the site's own web site."""
    found = register(visit.home)
    visit.record("downloaded", "data use register")
    return attached(f"register.{format}", found.to_csv() if format == "csv" else found.to_html())
