"""One's own account: the second factor, and a token for programs."""

from dataclasses import replace

import segno
from fastapi import APIRouter, Response
from markupsafe import Markup

from release.web import sessions
from release.web.accounts import Role, find_account
from release.web.guard import GuardedRoute, allow
from release.web.pages.entrance import way_to, with_cookie
from release.web.pages.rendering import go_to, page
from release.web.problems import EXPECTED, explain
from release.web.second_factor import find_factor, provisioning_uri
from release.web.visit import Visit, Visiting

router = APIRouter(route_class=GuardedRoute)


@router.get("/account")
@allow(*Role)
def own_account(visit: Visiting) -> Response:
    return _account(visit, None)


@router.post("/account/token")
@allow(*Role)
def make_token(visit: Visiting) -> Response:
    return _account(visit, sessions.copy_session(visit.home, visit.token))


@router.get("/sign-in/code")
@allow(*Role, owes="code")
def code_form(visit: Visiting, next: str = "") -> Response:
    return page(visit, "code", next=next, problem=None)


@router.post("/sign-in/code")
@allow(*Role, owes="code")
def give_code(visit: Visiting) -> Response:
    try:
        token = sessions.prove(visit.home, visit.token, visit.said("code")) if visit.owed else visit.token
    except EXPECTED as error:
        status, problem = explain(visit.home, error)
        return page(visit, "code", status, next=visit.said("next"), problem=problem)
    return with_cookie(visit, go_to(way_to(visit.said("next"), None)), token)


@router.get("/second-factor")
@allow(*Role, owes="enrolment")
def enrolment_form(visit: Visiting, next: str = "") -> Response:
    return _enrolment(visit, next, 200, None)


@router.post("/second-factor")
@allow(*Role, owes="enrolment")
def enrol(visit: Visiting) -> Response:
    try:
        token, codes = sessions.accept_secret(visit.home, visit.token, visit.said("code"), visit.said("present"))
    except EXPECTED as error:
        return _enrolment(visit, visit.said("next"), *explain(visit.home, error))
    shown = page(replace(visit, token=token), "recovery_codes", codes=codes, next=way_to(visit.said("next"), None))
    return with_cookie(visit, shown, token)


def _account(visit: Visit, token: str | None) -> Response:
    account, factor = find_account(visit.home, visit.name), find_factor(visit.home, visit.name)
    return page(visit, "account", account=account, codes_left=factor and len(factor.recovery), token=token)


def _enrolment(visit: Visit, next: str, status: int, problem: str | None) -> Response:
    secret = sessions.offer_secret(visit.home, visit.token)
    drawn = segno.make_qr(provisioning_uri(visit.home, visit.name, secret)).svg_inline(light="#fff", omitsize=True)
    context = {"secret": secret, "qr": Markup(drawn), "replaces": bool(find_factor(visit.home, visit.name))}
    return page(visit, "second_factor", status, next=next, problem=problem, **context)
