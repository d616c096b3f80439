"""The whole path in headless Chromium, against the real command on loopback."""

import zipfile

import bagit
import pytest
from playwright.sync_api import expect

from release.recipient.verify import verify_release
from tests.homes import PASSPHRASE
from tests.release.web.browsing import chromium_page, key_in, press, see, sign_in, tab_to
from tests.release.web.service import cohort_csv

TITLE = "Relapse <img src=x onerror=alert(1)> {{ 7*7 }}"


@pytest.fixture
def page():
    with chromium_page() as page:
        yield page


def download(page, name, folder):
    with page.expect_download() as started:
        press(page, name)
    started.value.save_as(saved := folder / started.value.suggested_filename)
    with zipfile.ZipFile(saved) as packed:
        packed.extractall(folder)
    return saved


def request_and_mend(page, cohort):
    sign_in(page, "analyst", "My requests")
    press(page, "New request")
    page.get_by_label("Cohort file").set_input_files(cohort)
    press(page, "Upload")
    see(page, "Describe the release")
    for label, text in (("Title", TITLE), ("Recipient", "Coordinating centre"), ("Purpose", "A joint analysis")):
        page.get_by_role("textbox", name=label).fill(text)
    for label, choice in (("Person", "id"), ("End of follow-up", "days"), ("Unit of time", "days"), ("Event", "event")):
        page.get_by_role("combobox", name=label).select_option(choice)
    for column in ("arm", "smoker"):
        page.get_by_label(f"Covariate: {column}").check()
    page.get_by_role("radio", name="Case-cohort Individual").check()
    expect(page.get_by_label("Pool size")).to_be_hidden()
    page.get_by_role("radio", name="Pooled Each row").check()
    page.get_by_label("Pool size").fill("2")
    press(page, "Submit")
    expect(page.locator("#progress")).to_contain_text("Waiting for its turn")
    see(page, "Refused")
    expect(page.get_by_role("link", name="“Pool size”")).to_be_visible()
    press(page, "Edit and send again")
    page.get_by_label("Pool size").fill("4")
    page.keyboard.press("Enter")
    see(page, "It would pass")
    press(page, "Submit")
    see(page, "Passed the audit, and awaiting sign-off")
    expect(page.get_by_text("Download the release")).to_have_count(0)


def review_by_keyboard(page, reason=None):
    sign_in(page, "first", "Review queue")
    tab_to(page, page.get_by_role("link", name=TITLE).first)
    page.keyboard.press("Enter")
    see(page, TITLE)
    expect(page.locator("svg.chart")).to_have_count(2)
    expect(page.get_by_role("columnheader", name="pool_id")).to_be_visible()
    tab_to(page, page.get_by_role("radio", name="Approve"))
    page.keyboard.press("ArrowDown" if reason else "Space")
    page.keyboard.press("Tab")
    key_in(page, reason or "", PASSPHRASE)
    see(page, "Returned for changes" if reason else "Released")


@pytest.mark.slow
def test_from_upload_to_archive(page, home, serving, tmp_path):
    (tmp_path / "cohort.csv").write_bytes(cohort_csv())
    fetched, complaints = [], []
    page.on("request", lambda request: fetched.append(request.url))
    page.on("console", lambda message: message.type == "error" and complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error))
    page.on("dialog", lambda dialog: (complaints.append(dialog.message), dialog.dismiss()))
    with serving(home) as (_, address):
        page.goto(address)
        request_and_mend(page, tmp_path / "cohort.csv")
        review_by_keyboard(page, "Name the agreement")

        sign_in(page, "analyst", "My requests")
        page.get_by_role("row", name="Returned").get_by_role("link").click()
        press(page, "Edit and send again")
        expect(page.get_by_text("Name the agreement")).to_be_visible()
        page.get_by_label("Purpose").fill("A joint analysis, under agreement 12")
        press(page, "Submit")
        see(page, "Passed the audit, and awaiting sign-off")
        review_by_keyboard(page)

        sign_in(page, "analyst", "My requests")
        page.get_by_role("row", name="Released").get_by_role("link").click()
        release = download(page, "Download the release", tmp_path)

        sign_in(page, "archivist", "Ledger")
        page.get_by_label("Words").fill("agreement 12")
        page.get_by_label("State").select_option("released")
        press(page, "Search")
        see(page, "1 record")
        page.get_by_label(f"Archive {release.stem}").check()
        archive = download(page, "Archive the ticked releases", tmp_path)
        press(page, "Verify the ledger")
        see(page, "The ledger verifies")
        for upload in (release, archive):
            page.get_by_role("link", name="Verify", exact=True).click()
            expect(page.get_by_role("heading", name="Verified")).to_have_count(0)
            page.get_by_label("Release or archive").set_input_files(upload)
            page.get_by_role("button", name="Verify").click()
            see(page, "Verified")

    assert (complaints, [url for url in fetched if not url.startswith(f"{address}/")]) == ([], [])
    received = verify_release(tmp_path / release.stem, [home.trusted])
    assert (received.verified, [one.name for one in received.signers]) == (True, ["Trial site", "first"])
    assert bagit.Bag(str(tmp_path / archive.stem)).is_valid()
    assert [record.state for record in home.ledger.releases()] == ["refused", "returned", "released"]
