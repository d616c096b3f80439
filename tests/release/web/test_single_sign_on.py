import base64
import hashlib
import json
import re
from unittest import mock
from urllib.parse import parse_qsl, urlsplit

import httpx2
import pytest

from estimators.core.errors import InputError
from release.web.accounts import accounts, change_account, find_account
from release.web.sso import flow
from release.web.sso.settings import read_provider
from tests.release.web.parts import identity_provider
from tests.release.web.service import PASSWORD, Service

pytestmark = pytest.mark.filterwarnings("ignore:get_jwt_config")  # The mock provider's own use of Authlib.
GROUPS = {"research": "requester", "board": ["reviewer", "archivist"]}


@pytest.fixture(scope="module")
def provider():
    with identity_provider() as provider:
        yield provider


@pytest.fixture
def site(home, provider, tmp_path):
    (path := tmp_path / "oidc.yaml").write_text(
        json.dumps({"issuer": provider.issuer, "client_id": "p", "groups": GROUPS})
    )
    for account in accounts(home):
        change_account(home, account.name, email=f"{account.name}@example.org")
    return lambda **options: Service(home, provider=read_provider(path, "secret"), **options)


def visit_provider(client, provider, sub, **claims):
    """What was asked of the provider, and where it sends the browser back to."""
    claims = {"preferred_username": sub, "email": f"{sub}@example.org", "groups": ["research"]} | claims
    there = client.get("/sign-in/sso?next=/verify").headers["location"]
    with httpx2.Client(trust_env=False) as outside:
        outside.put(f"{provider.issuer}/users/{sub}", json=claims).raise_for_status()
        return dict(parse_qsl(urlsplit(there).query)), outside.post(there, data={"sub": sub}).headers["location"]


def arrive(service, provider, sub, **claims):
    client = service.client()
    return client, client.get(visit_provider(client, provider, sub, **claims)[1])


def test_the_code_flow_uses_pkce_and_gives_a_session_and_a_token(site, provider):
    browser = site().browser(None)
    asked, back = visit_provider(browser.client, provider, "new")
    assert 'url=/verify"' in browser.get(back).text
    digest = hashlib.sha256(provider.forms[-1]["code_verifier"].encode()).digest()
    challenge = base64.urlsafe_b64encode(digest).decode().rstrip("=")
    assert (asked["code_challenge_method"], asked["code_challenge"]) == ("S256", challenge)
    browser._read_token()
    token = re.search('id="token">(.*?)<', browser.post("/account/token").text)[1]
    assert browser.get("/api/v1/requests", headers={"Authorization": f"Bearer {token}"}).status_code == 200


def test_an_answer_is_good_only_in_the_browser_that_asked_and_with_its_nonce(site, provider):
    asker, other = site().client(), site().client()
    back = visit_provider(asker, provider, "new")[1]
    assert other.get(back).status_code == 403
    other.get("/sign-in/sso")
    assert other.get(back).status_code == 403
    derived = flow._derived
    with mock.patch.object(flow, "_derived", lambda attempt, part: derived(attempt, part) + "x" * (part == "nonce")):
        assert asker.get(back).status_code == 502
    assert find_account(site().home, "new") is None


def test_groups_set_the_roles_at_each_sign_in_and_the_name_stays(site, provider):
    earlier, _ = arrive(site(), provider, "new")
    client, _ = arrive(site(), provider, "new", preferred_username="renamed", groups=["board"])
    assert [client.get(path).status_code for path in ("/ledger", "/requests", "/queue")] == [200, 403, 403]  # No key.
    assert (earlier.get("/verify").status_code, find_account(site().home, "renamed")) == (303, None)
    assert arrive(site(), provider, "new", groups=["canteen"])[1].status_code == 403
    assert client.get("/ledger").status_code == 303


def test_nobody_reviews_their_own_request_under_a_second_name(site, provider):
    service = site(signoff=("governance",))
    release_id = service.submitted("second")["release_id"]
    claims = {"email": "Second@example.org", "email_verified": True, "groups": [*GROUPS]}
    client, _ = arrive(service, provider, "alias", **claims)
    assert (client.get(f"/releases/{release_id}/report").status_code, find_account(service.home, "alias")) == (
        403,
        None,
    )
    assert service.browser(None).sign_in("second", PASSWORD).status_code == 403


@pytest.mark.parametrize("claims", [{"preferred_username": "FIRST"}, {"email": "first@example.org"}, {"email": ""}])
def test_a_name_or_an_unverified_address_opens_no_account_until_it_is_linked(site, provider, claims):
    answer = arrive(site(), provider, "u7", **claims)[1]
    assert (answer.status_code, "--subject u7" in answer.text) == (403, True)
    change_account(site().home, "first", subject="u7")
    assert "<bdi>first</bdi>" in arrive(site(), provider, "u7", **claims)[0].get("/verify").text
    change_account(site().home, "first", active=False)
    assert arrive(site(), provider, "u7", **claims)[1].status_code == 403


def test_no_newcomer_is_added_while_an_old_account_could_be_theirs(site, provider):
    change_account(site().home, "analyst", email="")
    assert "cannot tell" in arrive(site(), provider, "new")[1].text


@pytest.mark.parametrize(("methods", "status"), [(["pwd"], 303), (["pwd", "mfa"], 200)])
def test_the_providers_second_factor_counts_and_its_password_does_not(site, provider, methods, status):
    assert (
        arrive(site(require_second_factor=True), provider, "new", amr=methods)[0].get("/verify").status_code == status
    )


@pytest.mark.parametrize(
    ("change", "cause"), [({"issuer": "http://idp.invalid"}, "https"), ({"groups": {"a": "boss"}}, "groups")]
)
def test_bad_settings_name_their_key(tmp_path, change, cause):
    (tmp_path / "o.yaml").write_text(
        json.dumps({"issuer": "https://idp.invalid", "client_id": "p", "groups": GROUPS} | change)
    )
    with pytest.raises(InputError, match=cause):
        read_provider(tmp_path / "o.yaml", None)
