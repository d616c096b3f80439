"""The check on every route, made before its body is read. A route that does not say who may use it cannot be added."""

import secrets
from collections.abc import Callable, Coroutine
from dataclasses import dataclass, replace
from typing import Any, TypeVar
from urllib.parse import urlsplit

from fastapi import Request, Response
from fastapi.routing import APIRoute
from starlette.concurrency import run_in_threadpool
from starlette.exceptions import HTTPException
from starlette.types import Message

from release.web.accounts import Role, roles_in_force
from release.web.configuration import MB, megabytes
from release.web.sessions import Owed, owed, signed_in
from release.web.visit import Visit

API = "/api/v1"
COOKIE = "poolgate"
FORM_BYTES = 1 * MB
STILL_OWED = {
    "code": "Give a one-time code first: sign in again, with `code`.",
    "enrolment": f"This site requires a second factor. Set one up at POST {API}/second-factor, or in the pages.",
}
Endpoint = TypeVar("Endpoint", bound=Callable[..., Any])


@dataclass(frozen=True)
class Access:
    """`roles` is None where no sign-in is needed. A session that still `owes` this is let in too."""

    roles: frozenset[Role] | None
    takes_files: bool = False
    owes: Owed | None = None
    most_bytes: int = FORM_BYTES


ACCESS: dict[Callable[..., Any], Access] = {}


def allow(
    *roles: Role, takes_files: bool = False, owes: Owed | None = None, most_bytes: int = FORM_BYTES
) -> Callable[[Endpoint], Endpoint]:
    def declare(endpoint: Endpoint) -> Endpoint:
        ACCESS[endpoint] = Access(frozenset(roles), takes_files, owes, most_bytes)
        return endpoint

    return declare


def public(endpoint: Endpoint) -> Endpoint:
    ACCESS[endpoint] = Access(None)
    return endpoint


class GuardedRoute(APIRoute):
    def __init__(self, path: str, endpoint: Callable[..., Any], **settings: Any) -> None:
        if endpoint not in ACCESS:
            raise TypeError(f"{path} must say who may use it, with @allow or @public.")
        super().__init__(path, endpoint, **settings)

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handler, access = super().get_route_handler(), ACCESS[self.endpoint]

        async def guarded(request: Request) -> Response:
            request.state.visit = visit = await run_in_threadpool(identify, request)
            _permit(visit, access)
            request = _limited(request, visit.options.upload_bytes if access.takes_files else access.most_bytes)
            if request.method == "GET" or is_api(request):  # The API takes no cookie, so it cannot be forged.
                return await handler(request)
            _check_origin(request, visit)
            async with request.form() as form:
                request.state.visit = visit = replace(visit, form=form)
                if not (visit.token and secrets.compare_digest(visit.said("csrf").encode(), visit.csrf.encode())):
                    raise HTTPException(403, "This form has expired. Go back, reload the page and try again.")
                return await handler(request)

        return guarded


def is_api(request: Request) -> bool:
    return str(request.scope["path"]).startswith(f"{API}/")


def stranger(request: Request) -> Visit:
    address = request.client.host if request.client else ""
    return Visit(request.app.state.home, request.app.state.options, address, request.scope["path"])


def identify(request: Request) -> Visit:
    if is_api(request):
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        token = token.strip() if scheme.lower() == "bearer" else ""
    else:
        token = request.cookies.get(COOKIE, "")
    visit = replace(stranger(request), token=token)
    if not token or (found := signed_in(visit.home, token)) is None:
        return visit
    account, session = found
    if debt := owed(visit.home, visit.options, account.name, session.proved):
        return replace(visit, name=account.name, owed=debt)
    return replace(visit, name=account.name, roles=roles_in_force(visit.home, account), proved=session.proved)


def _permit(visit: Visit, access: Access) -> None:
    if access.roles is None:
        return
    if not visit.name:
        raise HTTPException(401, "Sign in first.", {"WWW-Authenticate": "Bearer"})
    if visit.owed:
        if visit.owed != access.owes:
            raise HTTPException(401, STILL_OWED[visit.owed], {"WWW-Authenticate": "Bearer"})
        return
    if not visit.roles:
        raise HTTPException(403, "You have no signing key, or it has been deactivated. Ask the site's administrator.")
    if not visit.roles & access.roles:
        raise HTTPException(403, f"This needs the role of {' or '.join(sorted(access.roles))}.")


def _check_origin(request: Request, visit: Visit) -> None:
    """Another port of this machine can set our cookie, so the form's token is not enough by itself."""
    own = {request.headers.get("host"), urlsplit(visit.options.url or "").netloc or None}
    origin = request.headers.get("origin")
    if origin is not None and origin.partition("://")[2] not in own:
        raise HTTPException(403, "This form was sent from another site, so it was not accepted.")


def _limited(request: Request, most: int) -> Request:
    """A body need not declare its length, so it is counted too."""
    too_large = HTTPException(413, f"This is past the service's limit of {megabytes(most)}. Send less.")
    declared, received = request.headers.get("content-length", ""), 0
    if declared.isdecimal() and int(declared) > most:
        raise too_large

    async def receive() -> Message:
        nonlocal received
        message = await request.receive()
        received += len(message.get("body", b""))
        if received > most:
            raise too_large
        return message

    return Request(request.scope, receive)
