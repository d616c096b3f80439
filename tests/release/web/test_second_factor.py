import base64
import re
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime

import pyotp
import pytest
from click.testing import CliRunner

from poolgate.commands.main import main
from release.web import second_factor, store
from tests.release.web.service import PASSWORD, Service


def code(secret):
    return pyotp.TOTP(secret).at(store.now())


def sign_in(service, code=""):
    return service.api(None).post("/session", json={"name": "analyst", "password": PASSWORD, "code": code})


@pytest.fixture
def enrolled(service, monkeypatch):
    """The secret, and the recovery codes. The clock stands still, so no step ends within a test."""
    monkeypatch.setattr(store, "now", lambda now=datetime.now(UTC): now)  # noqa: B008
    caller = Service(service.home, require_second_factor=True).api("analyst")
    secret = caller.post("/second-factor").json()["secret"]
    assert caller.post("/second-factor/confirmation", json={"code": "wrong"}).status_code == 403
    done = caller.post("/second-factor/confirmation", json={"code": code(secret)}).json()
    assert caller.get("/requests").status_code == 401
    caller.headers = {"Authorization": f"Bearer {done['token']}"}
    assert caller.get("/requests").status_code == 200
    return secret, done["recovery_codes"]


@pytest.mark.parametrize(("seconds", "digits"), [(59, "287082"), (1111111109, "081804"), (2000000000, "279037")])
def test_the_codes_are_those_of_rfc_6238(home, monkeypatch, seconds, digits):
    monkeypatch.setattr(store, "now", lambda: datetime.fromtimestamp(seconds, UTC))
    second_factor.enrol(home, "analyst", base64.b32encode(b"12345678901234567890").decode(), digits, "")
    assert second_factor.find_factor(home, "analyst").step == seconds // 30


def test_a_code_is_needed_and_is_good_once_even_in_a_race(service, enrolled, wait):
    assert [sign_in(service, one).status_code for one in ("", code(enrolled[0]))] == [403, 403]
    wait(seconds=30)
    with ThreadPoolExecutor(3) as pool:
        statuses = pool.map(lambda _: sign_in(service, code(enrolled[0])).status_code, range(3))
    assert sorted(statuses) == [201, 403, 403]


@pytest.mark.parametrize(("late", "status"), [(30, 201), (60, 403)])
def test_a_clock_may_be_one_step_out(service, enrolled, wait, late, status):
    wait(seconds=30)
    shown = code(enrolled[0])
    wait(seconds=late)
    assert sign_in(service, shown).status_code == status


def test_a_recovery_code_is_good_once_and_is_not_kept(service, enrolled):
    spare = enrolled[1][0]
    assert spare.replace("-", "") not in next(store.shelf(service.home, "factors").iterdir()).read_text()
    assert [sign_in(service, one).status_code for one in (f" {spare.upper()} ", spare)] == [201, 403]


def test_the_right_password_buys_no_more_guesses(service, enrolled):
    assert [sign_in(service, "é").status_code for _ in range(6)] == [403] * 5 + [429]


def test_a_password_cannot_replace_the_factor_and_the_pages_ask_for_its_code(service, enrolled):
    browser = service.browser("analyst")
    for path in ("/requests", "/second-factor"):
        assert browser.get(path).headers["location"].startswith("/sign-in/code")
    assert (
        browser.post("/sign-in/code", data={"code": enrolled[1][0], "next": "/verify"}).headers["location"] == "/verify"
    )
    browser._read_token()
    secret = re.search('id="key">(.*?)<', browser.get("/second-factor").text)[1].replace(" ", "")
    assert browser.post("/second-factor", data={"code": code(secret)}).status_code == 403
    assert browser.post("/second-factor", data={"code": code(secret), "present": enrolled[1][1]}).status_code == 200
    assert sign_in(service, enrolled[1][2]).status_code == 403


def test_two_sessions_are_never_offered_one_key(service):
    assert len({service.api("analyst").post("/second-factor").json()["secret"] for _ in range(2)}) == 2


def test_the_administrator_can_reset_it(service, enrolled):
    CliRunner().invoke(main, ["account", "change", "analyst", "--reset-second-factor", "--home", service.home.root])
    assert sign_in(Service(service.home, require_second_factor=True)).json()["must_enrol"]


def test_an_account_and_a_session_in_the_first_layout_still_work(service):
    caller = service.api("analyst")
    for path in (*store.shelf(service.home, "accounts").iterdir(), *store.shelf(service.home, "sessions").iterdir()):
        path.write_text(re.sub(r',\s*"(email|subject|issuer|proved|offered)": \w+', "", path.read_text()))
    assert (caller.get("/requests").status_code, sign_in(service).status_code) == (200, 201)
