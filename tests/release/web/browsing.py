"""Headless Chromium, and how a person uses it."""

from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.release.web.parts import program
from tests.release.web.service import PASSWORD

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
LOOPBACK_ONLY = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"
PATIENCE_MS = 90_000
UNNAMED = """[...document.querySelectorAll('input:not([type=hidden], [hidden]), select, textarea')]
    .filter(control => !control.labels.length && !control.ariaLabel).map(control => control.name)"""


@contextmanager
def chromium_page(**settings):
    chromium = program("chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=[*QUIET, "--no-first-run", LOOPBACK_ONLY])
        page = browser.new_page(viewport={"width": 380, "height": 800}, **settings)
        page.set_default_timeout(PATIENCE_MS)
        yield page
        browser.close()


def see(page, heading):
    """Wait for a heading. Its page must fit a phone's width, and name each of its controls."""
    expect(page.get_by_role("heading", name=heading, exact=True)).to_be_visible()
    page.wait_for_load_state()
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert page.evaluate(UNNAMED) == []


def press(page, name):
    page.get_by_role("button", name=name, exact=True).or_(page.get_by_role("link", name=name, exact=True)).click()


def tab_to(page, control):
    for _ in range(60):
        page.keyboard.press("Tab")
        if control.evaluate("control => control === document.activeElement"):
            return
    pytest.fail("The keyboard does not reach it.")


def key_in(page, *texts):
    """Type into one field after another, and press Enter."""
    for number, text in enumerate(texts, 1):
        page.keyboard.type(text)
        page.keyboard.press("Tab" if number < len(texts) else "Enter")


def sign_in(page, name, start):
    if page.get_by_role("button", name="Sign out").count():
        press(page, "Sign out")
    see(page, "Sign in")
    expect(page.get_by_label("Name")).to_be_focused()
    key_in(page, name, PASSWORD)
    see(page, start)
