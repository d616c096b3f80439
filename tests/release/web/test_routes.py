"""Every route, as every role and as nobody."""

import re
from collections import defaultdict

import pytest
from fastapi import APIRouter
from fastapi.routing import iter_route_contexts

from release.web.app import routed
from release.web.configuration import Options
from release.web.guard import GuardedRoute
from tests.homes import PASSPHRASE
from tests.release.web.service import PASSWORD, PROJECT, Service, cohort_csv

WHO = {"nobody": None, "requester": "analyst", "reviewer": "first", "archivist": "archivist", "steward": "steward"}
ANYONE, ACCOUNTS = set(WHO), set(WHO) - {"nobody"}
REQUESTER, REVIEWER, ARCHIVIST = {"requester"}, {"reviewer"}, {"archivist"}
STEWARD, OVERSEERS = {"steward"}, {"steward", "reviewer", "archivist"}
DATASET = {"data": {"name": "more", "id": "id"}, "files": {"file": ("cohort.csv", cohort_csv())}}
OBJECTORS, LETTER = ("objections.csv", b"id\npatient-0001\n"), ("letter.pdf", b"%PDF-1.7")
RECALL, RENEWAL = {"passphrase": PASSPHRASE, "reason": "Ended"}, {"approval": "REC 2", "expires": "2100-01-01"}
COHORT = {"files": {"cohort": ("cohort.csv", cohort_csv())}}
NOT_A_RELEASE = {"files": {"files": ("report.pdf", b"not one")}}
CREDENTIALS = {"name": "other", "password": PASSWORD}
DOWNLOADS = {
    "GET /releases/{release_id}/data": (ACCOUNTS, 200),
    "GET /releases/{release_id}/extract.csv": (REVIEWER, 200),
    "GET /releases/{release_id}/report": (REVIEWER, 200),
    "GET /releases/{release_id}/dossier/{name}": (REVIEWER, 200),
    "GET /releases/{release_id}/attachments/{attachment_id}": (REQUESTER | REVIEWER, 200),
    "GET /site.pem": (ANYONE, 200),
    "GET /ledger/entries": (ARCHIVIST, 200),
    "GET /releases/{release_id}/notice": (ACCOUNTS, 409),
    "GET /releases/{release_id}/destruction/evidence": (OVERSEERS, 404),
    "GET /projects/{project}/documents/{number}": (OVERSEERS, 404),
    "GET /register/export": (OVERSEERS, 200),
}
READING = {
    "GET /datasets": (ACCOUNTS, 200),
    "GET /datasets/{dataset}": (ACCOUNTS, 200),
    "GET /projects": (ACCOUNTS, 200),
    "GET /projects/{project}": (ACCOUNTS, 200),
    "GET /register": (OVERSEERS, 200),
}
# route: (who is let in, the status that they get[, what is sent])
PAGES = {
    **DOWNLOADS,
    **READING,
    "POST /datasets": (STEWARD, 303, DATASET),
    "POST /datasets/{dataset}": (STEWARD, 303, {"data": {"version": "1", "never": "arm"}}),
    "POST /datasets/{dataset}/exclusions": (STEWARD, 200, {"files": {"people": OBJECTORS}}),
    "POST /datasets/{dataset}/person": (STEWARD, 200, {"data": {"person": "patient-0001"}}),
    "POST /projects": (STEWARD, 303, {"data": PROJECT | {"name": "more"}}),
    "POST /projects/{project}": (STEWARD, 303, {"data": RENEWAL | {"act": "renew"}}),
    "GET /releases/{release_id}/afterwards": (OVERSEERS, 200),
    "POST /releases/{release_id}/recall": (REVIEWER, 303, {"data": RECALL}),
    "POST /releases/{release_id}/destruction": (STEWARD, 303, {"data": {"confirmed_by": "Them"}}),
    "POST /releases/{release_id}/incidents": (STEWARD | REVIEWER, 303, {"data": {"description": "Lost"}}),
    "GET /oversight": (OVERSEERS, 200),
    "POST /requirements": (STEWARD, 303, {"data": {"signoff": "reviewer"}}),
    "GET /": (ACCOUNTS, 303),
    "GET /sign-in": (ANYONE, 200),
    "POST /sign-in": (ANYONE, 303, {"data": CREDENTIALS}),
    "POST /sign-out": (ANYONE, 303),
    "GET /sign-in/sso": (ANYONE, 404),
    "GET /sign-in/sso/callback": (ANYONE, 404),
    "GET /sign-in/code": (ACCOUNTS, 200),
    "POST /sign-in/code": (ACCOUNTS, 303),
    "GET /second-factor": (ACCOUNTS, 200),
    "POST /second-factor": (ACCOUNTS, 409),
    "GET /account": (ACCOUNTS, 200),
    "POST /account/token": (ACCOUNTS, 200),
    "POST /releases/{release_id}/messages": (REQUESTER | REVIEWER, 303, {"data": {"text": "Why?"}}),
    "GET /password": (ACCOUNTS, 200),
    "POST /password": (ACCOUNTS, 200, {"data": dict.fromkeys(("password", "new", "again"), PASSWORD)}),
    "GET /api": (ANYONE, 200),
    "GET /static/{name}": (ANYONE, 200),
    "GET /requests": (REQUESTER, 200),
    "GET /requests/new": (REQUESTER, 200),
    "POST /requests": (REQUESTER, 303, COHORT),
    "GET /requests/{request_id}": (REQUESTER, 200),
    "GET /requests/{request_id}/edit": (REQUESTER, 200),
    "POST /requests/{request_id}": (REQUESTER, 303),
    "POST /requests/{request_id}/mend": (REQUESTER, 303),
    "POST /requests/{request_id}/discard": (REQUESTER, 303),
    "GET /releases/{release_id}/extract": (REVIEWER, 200),
    "GET /queue": (REVIEWER, 200),
    "GET /releases/{release_id}": (ACCOUNTS, 200),
    "POST /releases/{release_id}/decision": (REQUESTER | REVIEWER, 303, "data"),
    "GET /ledger": (ARCHIVIST | STEWARD, 200),
    "GET /ledger/verification": (ARCHIVIST, 200),
    "POST /archives": (ARCHIVIST, 200, {"data": {"period": "true"}}),
    "GET /verify": (ACCOUNTS, 200),
    "POST /verify": (ACCOUNTS, 200, NOT_A_RELEASE),
}
API = {
    **DOWNLOADS,
    **READING,
    "POST /datasets": (STEWARD, 201, DATASET),
    "POST /datasets/{dataset}/exclusions": (STEWARD, 200, {"files": {"file": OBJECTORS}}),
    "POST /datasets/{dataset}/person": (STEWARD, 200, {"json": {"id": "patient-0001"}}),
    "POST /projects": (STEWARD, 201, {"json": PROJECT | {"name": "more"}}),
    "PATCH /projects/{project}": (STEWARD, 200, {"json": {"title": "Relapse"}}),
    "POST /projects/{project}/documents": (STEWARD, 200, {"files": {"documents": LETTER}}),
    "POST /projects/{project}/renewal": (STEWARD, 200, {"json": RENEWAL}),
    "POST /projects/{project}/closure": (STEWARD, 200, {"json": {"reason": "Done"}}),
    "POST /releases/{release_id}/recall": (REVIEWER, 200, {"json": RECALL}),
    "POST /releases/{release_id}/destruction": (STEWARD, 200, {"data": {"confirmed_by": "Them"}}),
    "GET /releases/{release_id}/incidents": (OVERSEERS, 200),
    "POST /releases/{release_id}/incidents": (STEWARD | REVIEWER, 201, {"json": {"description": "Lost"}}),
    "GET /destructions": (OVERSEERS, 200),
    "GET /requirements": (ACCOUNTS, 200),
    "PUT /requirements": (STEWARD, 200, {"json": {"signoff": ["reviewer"], "project": False}}),
    "GET /openapi.json": (ANYONE, 200),
    "POST /session": (ANYONE, 201, {"json": CREDENTIALS}),
    "DELETE /session": (ACCOUNTS, 204),
    "POST /second-factor": (ACCOUNTS, 201),
    "POST /second-factor/confirmation": (ACCOUNTS, 409, {"json": {"code": "1"}}),
    "GET /releases/{release_id}/conversation": (REQUESTER | REVIEWER, 200),
    "POST /releases/{release_id}/messages": (REQUESTER | REVIEWER, 201, {"data": {"text": "Why?"}}),
    "GET /policies": (ACCOUNTS, 200),
    "GET /requests": (REQUESTER, 200),
    "POST /requests": (REQUESTER, 202, COHORT | {"data": {"task": "read"}}),
    "GET /requests/{request_id}": (REQUESTER, 200),
    "PATCH /requests/{request_id}": (REQUESTER, 202, {"data": {"task": "read"}}),
    "DELETE /requests/{request_id}": (REQUESTER, 204),
    "GET /releases": (ACCOUNTS, 200),
    "GET /releases/{release_id}": (ACCOUNTS, 200),
    "POST /releases/{release_id}/decision": (REQUESTER | REVIEWER, 200, "json"),
    "GET /ledger/verification": (ARCHIVIST, 200),
    "POST /archives": (ARCHIVIST, 200, {"json": {}}),
    "POST /verify": (ACCOUNTS, 200, NOT_A_RELEASE),
}
ROUTES = [(kind, route) for kind, table in (("page", PAGES), ("api", API)) for route in table]


@pytest.fixture(scope="module")
def ids(standing):
    ids = {"released": standing.released()["release_id"], "pending": standing.submitted(title="Next")["release_id"]}
    ids["draft"] = standing.submitted(task="read")["id"]
    said = standing.api("analyst").say(ids["released"], "See this", files={"attachments": ("a.pdf", b"%PDF-1.7")})
    ids["attachment"] = said.json()["turns"][-1]["attachments"][0]["id"]
    standing.govern()
    standing.back_up()
    return ids


@pytest.fixture
def attempt(ids, service):
    def attempt(kind, route, name, **overrides):
        (method, path), (_, _, *sent) = route.split(), (API if kind == "api" else PAGES)[route]
        given, release_id = sent[0] if sent else {}, ids["released"]
        if isinstance(given, str):
            action = "reject" if name == "first" else "withdraw"
            given, release_id = {given: {"action": action, "passphrase": PASSPHRASE, "reason": "No"}}, ids["pending"]
        file = "style.css" if "static" in path else "result.json"
        path = path.replace("{dataset}", "trial").replace("{project}", "relapse").replace("{number}", "1")
        path = path.format(release_id=release_id, request_id=ids["draft"], name=file, attachment_id=ids["attachment"])
        answer = (service.api if kind == "api" else service.browser)(name).request(method, path, **given | overrides)
        if method != "GET" and answer.status_code < 400:
            service.roll_back()
        return answer

    return attempt


def test_every_route_is_listed_here_and_guarded(home):
    found = list(iter_route_contexts(routed(home, Options()).routes))
    served = sorted(f"{method} {route.path}" for route in found for method in route.methods)
    assert served == sorted([*PAGES, *(route.replace(" ", " /api/v1") for route in API)])
    assert all(isinstance(route.original_route, GuardedRoute) for route in found)


def test_a_route_that_names_nobody_cannot_be_added():
    with pytest.raises(TypeError, match="must say who may use it"):
        APIRouter(route_class=GuardedRoute).get("/new")(lambda: None)


@pytest.mark.parametrize(("kind", "route"), ROUTES)
@pytest.mark.slow
def test_each_role_gets_what_it_may_and_no_more(attempt, kind, route):
    allowed, status, *_ = (API if kind == "api" else PAGES)[route]
    for role, name in WHO.items():
        answer = attempt(kind, route, name)
        is_sent_to_sign_in = answer.headers.get("location", "").startswith("/sign-in") and route != "POST /sign-out"
        seen = 401 if is_sent_to_sign_in else answer.status_code
        assert seen == (status if role in allowed else 401 if role == "nobody" else 403), (role, answer.text)
        assert answer.headers["content-security-policy"].startswith("default-src 'none';")


@pytest.mark.parametrize(("kind", "route"), [one for one in ROUTES if "_id}" in one[1]])
def test_another_requester_is_told_nothing(attempt, kind, route):
    allowed = (API if kind == "api" else PAGES)[route][0]
    assert attempt(kind, route, "other").status_code == (404 if "requester" in allowed else 403)


@pytest.mark.parametrize("route", [route for route in PAGES if route.startswith("POST")])
def test_every_form_needs_its_token_and_our_origin(attempt, route):
    name = WHO[min(PAGES[route][0] - {"nobody"})]
    forged = attempt("page", route, name, data={"csrf": "0" * 64})
    assert (forged.status_code, "expired" in forged.text) == (403, True)
    foreign = attempt("page", route, name, headers={"Origin": "http://127.0.0.1:9"})
    assert (foreign.status_code, "another site" in foreign.text) == (403, True)


def test_a_password_alone_opens_nothing_but_enrolment(ids, service):
    strict, opened = Service(service.home, require_second_factor=True), set()
    for table, visitor in ((PAGES, strict.browser("second")), (API, strict.api("second"))):
        for route in (one for one, (allowed, *_) in table.items() if allowed != ANYONE and one != "DELETE /session"):
            answer = visitor.request(*re.sub(r"{\w+}", ids["released"], route).split())
            if answer.status_code != 401 and not answer.headers.get("location", "").startswith("/second-factor"):
                opened.add(route)
    assert opened == {"GET /second-factor", "POST /second-factor", "POST /second-factor/confirmation"}


def test_openapi_states_each_operation_with_its_roles(service):
    spec, described = service.api(None).get("/openapi.json").json(), defaultdict(set)
    for path, operations in spec["paths"].items():
        for method, operation in operations.items():
            described[f"{method.upper()} {path.removeprefix('/api/v1')}"] |= set(operation.get("x-roles", ANYONE))
    assert described == {route: allowed for route, (allowed, *_) in API.items()}
    assert "HTTPValidationError" not in spec["components"]["schemas"]


def test_unknown_addresses_are_answered_in_kind(service):
    assert service.api(None).get("/nowhere").json() == {"error": "There is nothing at this address."}
    assert "Not found" in service.client().get("/docs").text
    assert service.client().get("/static/..%2F..%2Fbase.html").status_code == 404
