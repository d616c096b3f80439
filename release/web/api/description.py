"""The OpenAPI document, with the roles that each route's own guard demands."""

from typing import Any

from fastapi import FastAPI
from fastapi.openapi.utils import get_openapi

from release.web.guard import ACCESS, GuardedRoute

SUMMARY = "Request, review and archive releases. Every failure is a JSON object with one key, `error`."


def describe(app: FastAPI, routes: list[GuardedRoute]) -> dict[str, Any]:
    spec = get_openapi(title="poolgate", version="1", description=SUMMARY, routes=app.routes)
    spec["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    roles = {route.name: ACCESS[route.endpoint].roles for route in routes}
    for operation in (operation for path in spec["paths"].values() for operation in path.values()):
        if (allowed := roles[operation["operationId"]]) is not None:
            operation |= {"security": [{"token": []}], "x-roles": sorted(allowed)}
    return spec
