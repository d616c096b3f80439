"""The application: its routes, and how a failure is answered."""

import logging
import re
from functools import cache
from urllib.parse import urlencode

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp

from estimators.core.errors import InputError
from release.report.printable import plain
from release.site.home import Home
from release.web import downloads
from release.web.api import conversation, governing, models, routes, signing_in
from release.web.api.description import describe
from release.web.configuration import Options
from release.web.governance import files
from release.web.guard import API, GuardedRoute, is_api, stranger
from release.web.headers import Hardened
from release.web.pages import account, entrance, ledger, requests, reviewing, single_sign_on, stewarding
from release.web.pages.rendering import go_to, page
from release.web.problems import EXPECTED, explain

PAGES = [
    part.router
    for part in (entrance, single_sign_on, account, requests, reviewing, ledger, stewarding, downloads, files)
]
OPERATIONS = [part.router for part in (signing_in, routes, conversation, governing, downloads, files)]
MAILED = re.compile(r"/releases/[\w-]+|/account|/projects", re.ASCII)
NOWHERE = {404: "There is nothing at this address.", 405: "This address does not take that kind of request."}


def create_app(home: Home, options: Options) -> ASGIApp:
    return Hardened(routed(home, options), options)


def routed(home: Home, options: Options) -> FastAPI:
    app = FastAPI(openapi_url=None, redirect_slashes=False, generate_unique_id_function=lambda route: route.name)
    app.state.home, app.state.options = home, options
    for router in PAGES:
        app.include_router(router, include_in_schema=False)
    for router in OPERATIONS:
        app.include_router(router, prefix=API, responses={"4XX": {"model": models.Problem}})
    for kind in (*EXPECTED, RequestValidationError, ClientDisconnect, Exception):
        app.add_exception_handler(kind, _failure)
    guarded = [route for router in OPERATIONS for route in router.routes if isinstance(route, GuardedRoute)]
    app.state.spec = cache(lambda: describe(app, guarded))
    return app


def _failure(request: Request, error: Exception) -> Response:
    visit = getattr(request.state, "visit", None) or stranger(request)
    if isinstance(error, RequestValidationError):  # FastAPI's own answer would repeat the input, passwords included.
        error = InputError("\n".join(f"{'.'.join(map(str, one['loc']))}: {one['msg']}." for one in error.errors()))
    status, message = explain(visit.home, error)
    message = message if "route" in request.scope and status != 405 else NOWHERE.get(status, message)
    headers = error.headers if isinstance(error, HTTPException) else None
    if status == 503:
        logging.getLogger("poolgate").error("%s", plain(error))
    if is_api(request):
        return JSONResponse({"error": plain(message)}, status, headers)
    if status == 401 and visit.owed:
        return go_to(entrance.way_to(visit.path if request.method == "GET" else "/", visit.owed))
    if status == 401 and request.headers.get("sec-fetch-site") == "cross-site" and MAILED.fullmatch(visit.path):
        return page(visit, "onward", next=visit.path)  # A link in a web mail arrives without the session's cookie.
    if status == 401:
        return go_to("/sign-in" + (f"?{urlencode({'next': visit.path})}" if request.method == "GET" else ""))
    return page(visit, "problem", status, status=status, problem=message)
