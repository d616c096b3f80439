"""Every page in Chromium, on a public cohort: axe-core, the keyboard and a phone's width. The manual's pictures too."""

import threading
from contextlib import contextmanager
from pathlib import Path
from unittest import mock

import pandas as pd
import pyotp
import pytest
import uvicorn
from playwright.sync_api import expect

import templates
from release.web.configuration import Options
from release.web.pages import rendering
from release.web.server import listen
from tests import cohorts
from tests.homes import ROLES
from tests.release.web.browsing import LAPTOP, PHONE, chromium_page, look, picture, press, sign_in
from tests.release.web.service import Service, make_site

TITLE = "Histology and relapse in Wilms tumour"
ABOUT = {
    "title": TITLE,
    "purpose": "To estimate how far unfavourable histology raises the risk of relapse, jointly with four other sites.",
    "recipient": "Childhood Cancer Coordinating Centre",
}
LABELS = {"histology": "Histology", "stage": "Stage", "age_group": "Age"}
AGES = ["0 to 1", "2 to 4", "5 to 14", "15 and over"]


def wilms_csv():
    table = cohorts.nwtco().rename(columns={"edrel": "days", "rel": "relapse", "histol": "histology"})
    table = table.assign(histology=table.histology.map({1: "favourable", 2: "unfavourable"}))
    table = table.assign(age_group=pd.cut(table.age // 12, [-1, 1, 4, 14, 99], labels=AGES))
    columns = ["seqno", "days", "relapse", "histology", "stage", "age", "age_group", "study"]
    return table[columns].to_csv(index=False).encode()


@contextmanager
def served(service):
    """In this process, so that the queue moves only when the test says, and the templates used can be listed."""
    server = uvicorn.Server(uvicorn.Config(service.app, lifespan="off", log_config=None, ws="none"))
    with listen("127.0.0.1", 0, Options()) as listener:
        (thread := threading.Thread(target=server.run, args=([listener],))).start()
        try:
            yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        finally:
            server.should_exit = True
            thread.join()


def as_requester(page, service):
    """Gives the release that awaits review."""
    sign_in(page, "analyst", "My requests")
    press(page, "New request")
    look(page, "New request", "upload")
    page.get_by_label("Cohort file").set_input_files({"name": "wilms.csv", "mimeType": "", "buffer": wilms_csv()})
    press(page, "Upload")
    look(page, "wilms.csv", "progress")
    service.work()
    look(page, "Describe the release", "form")
    press(page, "Check only")
    look(page, "Some answers need a change", "form-incomplete")
    for key, text in ABOUT.items():
        page.get_by_role("textbox", name=key).fill(text)
    page.get_by_role("combobox", name="Unit of time").select_option("days")
    for column in ("age", "study"):
        page.get_by_label(f"Covariate: {column}", exact=True).uncheck()
    page.get_by_label("Categorical: stage").check()
    for number, (column, label) in enumerate(LABELS.items(), 1):
        press(page, "Add another change")
        change = page.get_by_role("group", name=f"Change {number + 1}")
        change.get_by_role("combobox", name="Change").select_option("Label")
        change.get_by_role("combobox", name="Column").select_option(column)
        change.get_by_label("Value").fill(label)
    send(page, service, "Submit")
    look(page, "Refused", "refused")
    page.get_by_role("link", name="“Merge levels”").first.click()
    look(page, "The last version was refused", "form-refused")
    send(page, service, "Make that change, and check again")
    look(page, "It would pass", "form-checked")
    send(page, service, "Submit")
    look(page, "Passed the audit, and awaiting sign-off", "awaiting")
    return page.url.rpartition("/")[2]


def send(page, service, button):
    press(page, button)
    expect(page.locator("#progress")).to_be_visible()
    service.work()


def as_reviewer(page, service, release_id):
    service.api("analyst").say(release_id, "The other sites have agreed to the same model.")
    sign_in(page, "first", "Review queue")
    look(page, "Review queue", "queue")
    page.goto(f"/releases/{release_id}")
    look(page, TITLE, "review")
    page.set_viewport_size(LAPTOP)
    page.evaluate("scrollTo(0, 0)")
    for heading in ("Who gets what", "Could anyone be identified?", "right answer?", "judgement", "Your decision"):
        expect(page.get_by_role("heading", name=heading)).to_be_in_viewport(ratio=1)
    page.locator("#conversation").evaluate("heading => heading.scrollIntoView()")
    picture(page, "conversation", clip={"x": 60, "y": 50, "width": 840, "height": 720})
    page.set_viewport_size(PHONE)
    page.get_by_role("link", name="See all").click()
    look(page, "The extract", "extract")
    service.api("first").decide(release_id, "approve", conditions="Delete the extract by the end of 2031.")
    service.api("second").decide(release_id, "approve")
    page.goto(f"/releases/{release_id}")
    look(page, "Released", "released")


def as_archivist(page, service, release_id):
    sign_in(page, "archivist", "Ledger")
    look(page, "Ledger", "ledger")
    press(page, "Verify the ledger")
    look(page, "The ledger verifies", "ledger-verified")
    page.goto("/verify")
    packed = service.api("analyst").get(f"/releases/{release_id}/data").content
    page.get_by_label("Release or archive").set_input_files({"name": "a.zip", "mimeType": "", "buffer": packed})
    page.get_by_role("button", name="Verify").click()
    look(page, "Verified", "verified")
    expect(page.get_by_text("Delete the extract by the end of 2031.")).to_be_visible()
    for path, heading in (("api", "JSON API"), ("password", "Change your password"), ("nowhere", "Not found")):
        page.goto(f"/{path}")
        look(page, heading, path)


def with_a_second_factor(page):
    page.goto("/account")
    look(page, "Your account", "account")
    press(page, "Set up a second factor")
    look(page, "Set up a second factor", "second-factor")
    page.get_by_label("Code", exact=True).fill(pyotp.TOTP(page.locator("#key").inner_text().replace(" ", "")).now())
    press(page, "Confirm")
    look(page, "Keep your recovery codes", "recovery-codes")
    sign_in(page, "archivist", "Enter your code")
    look(page, "Enter your code", "code")


@pytest.mark.slow
def test_every_page_passes_axe_and_works_by_keyboard(tmp_path):
    service = Service(make_site(tmp_path / "home", site="County Hospital"), signoff=ROLES)
    pages = rendering._pages()
    with (
        mock.patch.object(pages, "get_template", wraps=pages.get_template) as used,
        served(service) as address,
        chromium_page(base_url=address) as page,
    ):
        page.goto("/")
        look(page, "Sign in", "sign-in")
        page.reload()
        release_id = as_requester(page, service)
        page.goto("/requests")
        look(page, "My requests", "requests")
        as_reviewer(page, service, release_id)
        as_archivist(page, service, release_id)
        with_a_second_factor(page)
        # This page moves on at once, so it is shown without the line that makes it.
        onward = service.client().get("/account", headers={"sec-fetch-site": "cross-site"}).text
        page.route(
            "**/onward",
            lambda route: route.fulfill(body=onward.replace("http-equiv", "name"), content_type="text/html"),
        )
        page.goto("/onward")
        look(page, "One moment", "onward")
    folder = Path(templates.__file__).parent
    whole = {f"web/{path.name}" for path in folder.glob("web/*.html") if "{% extends" in path.read_text()}
    assert whole - {call.args[0] for call in used.call_args_list} == set()
