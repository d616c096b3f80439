"""The archivist's pages, and the page that verifies an upload."""

from typing import Annotated
from urllib.parse import urlencode

from fastapi import APIRouter, Depends, Query, Response

from estimators.core.errors import InputError
from release.custody.governance.listing import Wanted
from release.site.ledger.records import State
from release.web import downloads, releases
from release.web.accounts import Role
from release.web.guard import GuardedRoute, allow
from release.web.pages.rendering import day, page, posted_files
from release.web.problems import explain
from release.web.verifying import verify_ledger, verify_upload
from release.web.visit import Visiting

PAGE = 50
router = APIRouter(route_class=GuardedRoute)


@router.get("/ledger")
@allow(Role.ARCHIVIST, Role.STEWARD)
def search(
    visit: Visiting,
    wanted: Annotated[Wanted, Depends()],
    text: str = "",
    state: str = "",
    since: str = "",
    until: str = "",
    skip: Annotated[int, Query(ge=0)] = 0,
) -> Response:
    found = releases.search(visit, text, state or None, day(since), day(until), wanted)
    visit.record("viewed", "ledger")
    asked = {"text": text, "state": state, "since": since, "until": until}
    asked |= {key: value or "" for key, value in vars(wanted).items()}
    older = f"/ledger?{urlencode({**asked, 'skip': skip + PAGE})}" if skip + PAGE < len(found) else None
    shown = found[skip : skip + PAGE]
    return page(visit, "ledger", asked=asked, records=shown, total=len(found), skip=skip, older=older, states=State)


@router.get("/ledger/verification")
@allow(Role.ARCHIVIST)
def check_ledger(visit: Visiting) -> Response:
    return page(visit, "ledger_check", result=verify_ledger(visit))


@router.post("/archives")
@allow(Role.ARCHIVIST)
def archive(visit: Visiting) -> Response:
    chosen = visit.all_said("release_id")
    if not (chosen or visit.said("period")):
        raise InputError("Tick at least one release to archive.")
    return downloads.archive(visit, chosen, day(visit.said("since")), day(visit.said("until")))


@router.get("/verify")
@allow(*Role)
def verify_form(visit: Visiting) -> Response:
    return page(visit, "verify", result=None, problem=None)


@router.post("/verify")
@allow(*Role, takes_files=True)
def verify(visit: Visiting) -> Response:
    try:
        result = verify_upload(visit, posted_files(visit, "files"), next(iter(posted_files(visit, "trust")), None))
    except InputError as error:
        status, problem = explain(visit.home, error)
        return page(visit, "verify", status, result=None, problem=problem)
    return page(visit, "verify", result=result, problem=None)
