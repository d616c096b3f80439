"""Users' text stays text."""

import csv
import html
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from release.custody.signoff import reject
from release.web.accounts import add_account
from release.web.uploads import harmless_name
from tests.homes import PASSPHRASE
from tests.release.web.service import PASSWORD, REQUEST, people

AWKWARD = '=1+1 <script>x</script>" onfocus="y {{ 7*7 }} ../Привет 研究'


def test_every_page_shows_awkward_text_as_it_was_typed(service):
    add_account(service.home, AWKWARD, ["requester"], PASSWORD)
    table = people().replace("treated", AWKWARD).assign(**{AWKWARD: 1}).to_csv(index=False).encode()
    said = dict.fromkeys(("title", "purpose", "recipient"), AWKWARD)
    request = service.submitted(AWKWARD, files={"cohort": (AWKWARD, table)}, **said)
    release = f"/releases/{request['release_id']}"
    pages = [service.browser("first").get(path) for path in ("/queue", release)]
    service.api("first").decide(request["release_id"], "return", reason=AWKWARD)
    pages += [service.browser(AWKWARD).get(path) for path in ("/requests", release, f"/requests/{request['id']}/edit")]
    pages += [service.browser("archivist").get("/ledger", params={key: AWKWARD}) for key in ("text", "since")]
    pages += [service.browser(None).sign_in(AWKWARD, "wrong", next=AWKWARD)]
    for page in pages:
        assert AWKWARD in html.unescape(page.text)
        assert [raw for raw in ("<script>", '" onfocus=', " 49 ../") if raw in page.text] == []
    exported = csv.DictReader(io.StringIO(service.api("archivist").get("/ledger/entries?format=csv").text))
    cells = [cell for row in exported for cell in row.values()]
    assert (f"'{AWKWARD}" in cells, AWKWARD in cells) == (True, False)


def test_characters_that_reverse_or_hide_text_are_spelt_out(service):
    request = service.submitted(recipient="Centre \u202egro.elpmaxe\x1b")
    assert "Centre \\u202egro.elpmaxe\\x1b" in service.browser("first").get(f"/releases/{request['release_id']}").text


def test_downloads_are_attachments_named_by_the_service(service):
    release_id = service.released(title='a"\r\n/../b')["release_id"]
    for path, name in (("data", ".zip"), ("dossier/forest.svg", "-private-forest.svg")):
        headers = service.browser("first").get(f"/releases/{release_id}/{path}").headers
        assert headers["content-disposition"] == f'attachment; filename="{release_id}{name}"'
        assert (headers["x-content-type-options"], "svg" in headers["content-type"]) == ("nosniff", False)


def test_an_upload_lands_in_its_own_folder_whatever_its_name(service):
    table = ("../../../../settings.json", people().to_csv(index=False).encode())
    request = service.submitted(task="check", files={"cohort": table}, cohort=REQUEST["cohort"])
    assert (request["files"], request["check"]["verdict"]) == ({"cohort": "settings.json"}, "passed")
    assert [path.stat().st_mode & 0o777 for path in service.uploads()] == [0o600]


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        ("C:\\Users\\me\\Kohorte März (2).xlsx", "Kohorte März (2).xlsx"),
        ("研究.csv", "研究.csv"),
        ("=cmd|x<b>.csv", "_cmd_x_b_.csv"),
        ("a\u202evsc.exe", "a_vsc.exe"),
        ("..", "upload"),
        ("NUL.csv", "_NUL.csv"),
    ],
)
def test_file_names_stay_legible(name, kept):
    assert harmless_name(name) == kept


@settings(derandomize=True, deadline=None)
@given(st.text(st.characters(), max_size=300))
def test_any_file_name_becomes_one_short_visible_name(name):
    kept = harmless_name(name)
    assert 0 < len(kept.encode()) <= 121
    assert kept.isprintable()
    assert not set(kept) & set("/\\:~") and kept[0] not in ".- "


def test_half_a_character_in_the_ledger_breaks_no_listing(service):
    release_id = service.submitted()["release_id"]
    reject(service.home, release_id, "first", PASSPHRASE, "From a terminal in another encoding: caf\udce9")
    assert service.api("analyst").get("/releases").json()[0]["reason"].endswith("caf\ufffd")
    assert service.api("first").get(f"/releases/{release_id}").status_code == 200
    assert service.browser("analyst").get(f"/releases/{release_id}").status_code == 200


@pytest.mark.parametrize("kind", ["multipart/form-data; boundary=b", "multipart/form-data", "application/json", ""])
@pytest.mark.parametrize("body", [b"", b"\xff\x00--b", b'{"name": "\\ud800", "password": "\\ud800", "\\ud800": 1}'])
def test_a_malformed_body_is_the_senders_fault(service, kind, body):
    browser, caller = service.browser("analyst"), service.api("analyst")
    headers = caller.headers | {"Content-Type": kind}
    for path in ("/sign-in", "/requests", "/api/v1/session", "/api/v1/requests", "/api/v1/verify"):
        assert 400 <= browser.client.post(path, content=body, headers=headers).status_code < 500, path
