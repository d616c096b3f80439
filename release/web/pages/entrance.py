"""Signing in and out, changing a password, and the files that every page uses."""

import re
import secrets
from dataclasses import replace
from importlib import resources
from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from starlette.exceptions import HTTPException

from estimators.core.errors import InputError
from release.web.accounts import Role, change_account
from release.web.guard import COOKIE, GuardedRoute, allow, public
from release.web.pages.rendering import go_to, page
from release.web.problems import EXPECTED, explain
from release.web.sessions import Owed, check_password, close_session, open_session, owed
from release.web.visit import Visit, Visiting

STARTS = {Role.REVIEWER: "/queue", Role.REQUESTER: "/requests", Role.STEWARD: "/datasets", Role.ARCHIVIST: "/ledger"}
DETOURS = {"code": "/sign-in/code", "enrolment": "/second-factor"}
OWN_PATH = re.compile(r"(/[\w.-]+)+", re.ASCII)
STATIC = {
    "style.css": ("templates", "web/static/style.css", "text/css"),
    "page.js": ("templates", "web/static/page.js", "text/javascript"),
    "icon.svg": ("templates", "web/static/icon.svg", "image/svg+xml"),
    "regular.ttf": ("font_source_sans_pro", "files/SourceSansPro-Regular.ttf", "font/ttf"),
    "semibold.ttf": ("font_source_sans_pro", "files/SourceSansPro-Semibold.ttf", "font/ttf"),
}
router = APIRouter(route_class=GuardedRoute)


@router.get("/")
@allow(*Role)
def start(visit: Visiting) -> Response:
    return go_to(next(path for role, path in STARTS.items() if role in visit.roles))


@router.get("/sign-in")
@public
def sign_in_form(visit: Visiting, next: str = "") -> Response:
    # Before there is a session, a random cookie is what the form's token is tied to.
    visit = replace(visit, token=visit.token or secrets.token_urlsafe(32))
    return with_cookie(visit, page(visit, "sign_in", next=next, problem=None), visit.token)


@router.post("/sign-in")
@public
def sign_in(visit: Visiting) -> Response:
    next = visit.said("next")
    try:
        account = check_password(visit.home, visit.said("name"), visit.said("password"), visit.address)
    except EXPECTED as error:
        status, problem = explain(visit.home, error)
        return page(visit, "sign_in", status, next=next, problem=problem)
    close_session(visit.home, visit.token)
    onward = way_to(next, owed(visit.home, visit.options, account.name, proved=False))
    return with_cookie(visit, go_to(onward), open_session(visit.home, account))


@router.post("/sign-out")
@public
def sign_out(visit: Visiting) -> Response:
    close_session(visit.home, visit.token)
    return go_to("/sign-in")


@router.get("/password")
@allow(*Role)
def password_form(visit: Visiting) -> Response:
    return page(visit, "password", problem=None, changed=False)


@router.post("/password")
@allow(*Role)
def change_password(visit: Visiting) -> Response:
    try:
        check_password(visit.home, visit.name, visit.said("password"), visit.address)
        if visit.said("new") != visit.said("again"):
            raise InputError("The new password and its repeat differ.")
        account = change_account(visit.home, visit.name, password=visit.said("new"), actor=visit.name)
    except EXPECTED as error:
        status, problem = explain(visit.home, error)
        return page(visit, "password", status, problem=problem, changed=False)
    visit = replace(visit, token=open_session(visit.home, account, visit.proved))
    return with_cookie(visit, page(visit, "password", problem=None, changed=True), visit.token)


@router.get("/api")
@public
def api_guide(visit: Visiting, request: Request) -> Response:
    return page(visit, "api", spec=request.app.state.spec())


@router.get("/static/{name}")
@public
def static(name: str) -> Response:
    if name not in STATIC:
        raise HTTPException(404, "There is no such file.")
    package, path, kind = STATIC[name]
    data = resources.files(package).joinpath(path).read_bytes()
    return Response(data, media_type=kind, headers={"Cache-Control": "max-age=3600"})


def way_to(path: str, debt: Owed | None) -> str:
    """One of our own pages, by way of the second factor if that is still owed."""
    path = path if OWN_PATH.fullmatch(path) else "/"
    return f"{DETOURS[debt]}?{urlencode({'next': path})}" if debt else path


def with_cookie(visit: Visit, response: Response, token: str) -> Response:
    response.set_cookie(COOKIE, token, httponly=True, samesite="strict", secure=visit.options.url is not None)
    return response
