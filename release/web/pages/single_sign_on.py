"""To the identity provider, and back."""

import secrets

from fastapi import APIRouter, Request, Response
from starlette.exceptions import HTTPException

from release.web.configuration import Provider
from release.web.guard import GuardedRoute, public
from release.web.pages.entrance import way_to, with_cookie
from release.web.pages.rendering import go_to, page
from release.web.sessions import open_session, owed
from release.web.sso import flow, people
from release.web.visit import Visit, Visiting

ATTEMPT, ATTEMPT_SECONDS = "poolgate-sso", 600
START, CALLBACK = "/sign-in/sso", "/sign-in/sso/callback"
router = APIRouter(route_class=GuardedRoute)


@router.get(START)
@public
def leave(visit: Visiting, request: Request, next: str = "") -> Response:
    attempt = secrets.token_urlsafe(32) + way_to(next, None)
    response = go_to(flow.begin(_provider(visit), _callback(visit, request), attempt))
    # Lax, unlike the session's cookie, because it must come back with a redirect from the provider's site.
    is_https = visit.options.url is not None
    response.set_cookie(ATTEMPT, attempt, ATTEMPT_SECONDS, path=START, secure=is_https, httponly=True, samesite="lax")
    return response


@router.get(CALLBACK)
@public
def come_back(visit: Visiting, request: Request, state: str = "", code: str = "") -> Response:
    provider, attempt = _provider(visit), request.cookies.get(ATTEMPT, "")
    claims = flow.finish(provider, _callback(visit, request), attempt, state, code)
    account, proved = people.admit(visit.home, provider, claims), people.gave_second_factor(provider, claims)
    onward = way_to("/" + attempt.partition("/")[2], owed(visit.home, visit.options, account.name, proved))
    response = page(visit, "onward", next=onward)
    response.delete_cookie(ATTEMPT, path=START)
    return with_cookie(visit, response, open_session(visit.home, account, proved))


def _provider(visit: Visit) -> Provider:
    if visit.options.provider is None:
        raise HTTPException(404, "This site has no single sign-on.")
    return visit.options.provider


def _callback(visit: Visit, request: Request) -> str:
    return (visit.options.url or str(request.base_url)).rstrip("/") + CALLBACK
