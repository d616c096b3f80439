from concurrent.futures import ThreadPoolExecutor

import pytest

from release.site.reviewers import deactivate_reviewer
from release.web.accounts import change_account
from tests.release.web.service import PASSWORD, Service


def sign_in(service, name="analyst", password=PASSWORD):
    return service.api(None).post("/session", json={"name": name, "password": password})


def test_the_home_holds_neither_password_nor_token(service):
    token = sign_in(service).json()["token"]
    files = [path for path in service.home.root.rglob("*") if path.is_file()]
    kept = b"".join(path.read_bytes() + bytes(path) for path in files)
    assert b"$argon2id$" in kept
    assert PASSWORD.encode() not in kept
    assert token.encode() not in kept


def test_an_unknown_name_is_answered_as_a_wrong_password(service):
    unknown, wrong = sign_in(service, "nobody"), sign_in(service, password="wrong")
    assert (unknown.status_code, unknown.json()) == (403, wrong.json())


def test_a_malformed_sign_in_does_not_repeat_the_password(service):
    answer = service.api(None).post("/session", json={"password": PASSWORD})
    assert (answer.status_code, answer.json()) == (422, {"error": "body.name: Field required."})


def test_a_session_ends_when_idle(service, wait):
    caller = service.api("analyst")
    wait(minutes=29)
    assert caller.get("/requests").status_code == 200
    wait(minutes=31)
    assert caller.get("/requests").status_code == 401


def test_a_busy_session_ends_after_eight_hours(service, wait):
    caller, statuses = service.api("analyst"), []
    for _ in range(20):
        wait(minutes=25)
        statuses.append(caller.get("/requests").status_code)
    assert statuses == [200] * 19 + [401]


def test_signing_out_ends_the_session_on_the_server(service):
    browser = service.browser("analyst")
    cookie = browser.client.cookies["poolgate"]
    browser.post("/sign-out")
    assert service.client().get("/requests", headers={"Cookie": f"poolgate={cookie}"}).status_code == 303


def test_signing_in_gives_a_new_guarded_cookie(service):
    browser = service.browser(None)
    before, cookie = browser.client.cookies["poolgate"], browser.sign_in("analyst").headers["set-cookie"]
    assert before not in cookie
    assert {"HttpOnly", "SameSite=strict"} <= set(cookie.split("; "))


def test_the_api_ignores_the_cookie(service):
    assert service.browser("analyst").get("/api/v1/requests").status_code == 401


@pytest.mark.parametrize("change", [{"active": False}, {"password": "another long password"}, {"roles": ["archivist"]}])
def test_changing_an_account_ends_its_sessions(service, change):
    caller = service.api("analyst")
    change_account(service.home, "analyst", **change)
    assert caller.get("/policies").status_code == 401
    assert sign_in(service).status_code == (201 if "roles" in change else 403)


def test_a_deactivated_reviewer_at_once_sees_no_dossier(service):
    dossier, reviewer = f"/releases/{service.submitted()['release_id']}/dossier/result.json", service.api("first")
    assert reviewer.get(dossier).status_code == 200
    deactivate_reviewer(service.home, "first")
    assert reviewer.get(dossier).status_code == 403


def test_one_changes_a_password_only_with_the_present_one(service):
    browser, new = service.browser("analyst"), {"new": "another long password", "again": "another long password"}
    assert browser.post("/password", data={"password": "wrong", **new}).status_code == 403
    assert browser.post("/password", data={"password": PASSWORD, **new, "again": "slip"}).status_code == 422
    assert browser.post("/password", data={"password": PASSWORD, **new}).status_code == 200
    assert browser.get("/requests").status_code == 200
    assert [sign_in(service, password=one).status_code for one in (PASSWORD, new["new"])] == [403, 201]


def test_five_wrong_tries_lock_a_name_for_a_while_even_past_a_restart(service, wait):
    with ThreadPoolExecutor(8) as pool:
        statuses = list(pool.map(lambda _: sign_in(service, " Analyst", "wrong").status_code, range(8)))
    assert sorted(statuses) == [403] * 5 + [429] * 3
    locked = sign_in(Service(service.home))
    assert (locked.status_code, 0 < int(locked.headers["retry-after"]) <= 900) == (429, True)
    assert sign_in(service, "other").status_code == 201
    wait(minutes=15)
    assert sign_in(service).status_code == 201


def test_an_address_cannot_try_name_after_name(service):
    statuses = [sign_in(service, f"name {number}").status_code for number in range(51)]
    assert statuses == [403] * 50 + [429]


@pytest.mark.parametrize(
    ("asked", "reached"),
    [("/ledger", "/ledger"), ("//elsewhere.example", "/"), ("/\\elsewhere.example", "/"), ("https://a.example", "/")],
)
def test_signing_in_leads_only_to_our_own_pages(service, asked, reached):
    assert service.browser(None).sign_in("archivist", next=asked).headers["location"] == reached


def test_only_known_host_names_are_answered(home):
    proxied = Service(home, url="https://releases.example")
    assert Service(home).client().get("/sign-in", headers={"Host": "releases.example"}).status_code == 400
    assert Service(home).client().get("/sign-in", headers={"Host": "[::1]:8000"}).status_code == 200
    answer = proxied.client().get("/sign-in")
    assert "Secure" in answer.headers["set-cookie"]
    assert "strict-transport-security" in answer.headers
