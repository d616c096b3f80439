"""From registering a dataset to a recall, in Chromium, with axe-core and the keyboard on each page."""

import pytest
from playwright.sync_api import expect

from release.recipient.verify import verify_files
from tests.homes import PASSPHRASE
from tests.release.web.browsing import chromium_page, look, press, see, sign_in
from tests.release.web.service import Service, make_site
from tests.release.web.test_every_page import ABOUT, TITLE, send, served, wilms_csv

PROJECT = {
    "Name": "wilms-relapse",
    "Recipient": ABOUT["recipient"],
    "Approval": "REC 26/0412",
    "Expires": "2099-12-31",
    "Title": TITLE,
    "Date of the approval": "2026-03-02",
    "Lay summary": "Five hospitals are finding out which children's kidney tumours are most likely to come back.",
    "Public benefit": "Children at low risk could be spared the harshest treatment.",
    "Legal basis": "Public task, for scientific research",
}


def fill(page, answers):
    for label, text in answers.items():
        page.get_by_label(label, exact=True).fill(text)


def choose(page, label, name, data):
    page.get_by_label(label, exact=True).set_input_files({"name": name, "mimeType": "", "buffer": data})


def register(page):
    sign_in(page, "steward", "Datasets")
    fill(
        page,
        {"Name": "wilms", "Identifier": "seqno", "Quasi-identifiers": "age, stag", "Sensitive columns": "histology"},
    )
    choose(page, "File", "wilms.csv", wilms_csv())
    press(page, "Register")
    look(page, "Nothing was registered", "datasets")
    fill(page, {"Quasi-identifiers": "age, stage"})
    choose(page, "File", "wilms.csv", wilms_csv())
    press(page, "Register")
    page.get_by_label("Never leaves: study").check()
    press(page, "Save as a new version")
    expect(page.get_by_text("Dataset · version 2")).to_be_visible()
    press(page, "Projects")
    fill(page, PROJECT)
    page.get_by_role("checkbox", name="wilms").check()
    choose(page, "Documents", "approval.pdf", b"%PDF-1.7")
    look(page, "Projects", "projects")
    press(page, "Add the project")
    look(page, "Open until 2099-12-31", "project")


def request(page, service):
    sign_in(page, "analyst", "My requests")
    press(page, "New request")
    page.get_by_role("radio", name=TITLE).check()
    look(page, "New request", "choose-dataset")
    press(page, "Pick its columns")
    expect(page.locator("#progress")).to_be_visible()
    service.work()
    look(page, "Describe the release", "form-dataset")
    page.get_by_role("textbox", name="Purpose").fill(ABOUT["purpose"])
    for label, choice in (("End of follow-up", "days"), ("Unit of time", "days"), ("Event", "relapse")):
        page.get_by_role("combobox", name=label).select_option(choice)
    for column in ("histology", "stage", "study"):
        page.get_by_label(f"Covariate: {column}").check()
    press(page, "Submit")
    expect(page.get_by_role("alert")).to_contain_text("study may never leave")
    page.get_by_label("Covariate: study").uncheck()
    send(page, service, "Submit")
    see(page, "Passed the audit, and awaiting sign-off")
    expect(page.get_by_text("4,028")).to_have_count(0)
    return page.url.rpartition("/")[2]


def approve(page, release_id):
    sign_in(page, "first", "Review queue")
    page.goto(f"/releases/{release_id}")
    look(page, TITLE, "review-project")
    expect(page.get_by_text("REC 26/0412")).to_be_visible()
    page.get_by_role("radio", name="Approve").check()
    page.get_by_label("Passphrase").fill(PASSPHRASE)
    press(page, "Sign this decision")
    see(page, "Released")


def object_to_it(page, someone):
    sign_in(page, "steward", "Datasets")
    press(page, "wilms")
    look(page, "wilms", "dataset")
    fill(page, {"Their identifier": someone})
    press(page, "Search the releases")
    look(page, "These drew on this person", "person")
    expect(page.get_by_role("cell", name=ABOUT["recipient"])).to_be_visible()
    press(page, "wilms")
    choose(page, "People who object", "objections.csv", f"seqno\n{someone}\n".encode())
    press(page, "Exclude them")
    look(page, "These drew on them", "objections")


def recall(page, release_id, home):
    sign_in(page, "first", "Review queue")
    page.goto(f"/releases/{release_id}")
    press(page, "Recall, destruction and incidents")
    look(page, "Recall", "recall")
    fill(page, {"Reason": "A family has objected.", "Passphrase of your signing key": PASSPHRASE})
    press(page, "Recall this release")
    see(page, "Recalled")
    with page.expect_download() as started:
        press(page, "Download the signed notice")
    assert verify_files({"report.pdf": started.value.path().read_bytes()}, [home.trusted], "recall").verified
    page.goto(f"/releases/{release_id}")
    look(page, "Recalled", "recalled")
    expect(page.get_by_text("Download the release")).to_have_count(0)


def follow_up(page):
    sign_in(page, "steward", "Datasets")
    press(page, "Oversight")
    look(page, "Oversight", "oversight")
    press(page, TITLE)
    look(page, "Destruction", "destruction")
    fill(page, {"Confirmed by": "The centre's data manager"})
    press(page, "Record the destruction")
    expect(page.get_by_text("as The centre's data manager confirmed")).to_be_visible()
    page.goto("/register")
    look(page, "Data use register", "register")
    expect(page.get_by_text(PROJECT["Lay summary"])).to_be_visible()


@pytest.mark.slow
def test_from_registering_a_dataset_to_a_recall(tmp_path):
    service = Service(make_site(tmp_path / "home", site="County Hospital"))
    with served(service) as address, chromium_page(base_url=address) as page:
        page.on("dialog", lambda dialog: dialog.accept())
        page.goto("/")
        register(page)
        approve(page, release_id := request(page, service))
        object_to_it(page, (service.home.dossier(release_id) / "members.csv").read_text().split()[1].split(",")[-1])
        recall(page, release_id, service.home)
        follow_up(page)
    assert service.api("analyst").get(f"/releases/{release_id}/data").status_code == 409
