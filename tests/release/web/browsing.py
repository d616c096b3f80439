"""Headless Chromium, and how a person uses it."""

import os
from contextlib import contextmanager
from pathlib import Path

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from tests.release.web.parts import program
from tests.release.web.service import PASSWORD

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
LOOPBACK_ONLY = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"
PATIENCE_MS = 90_000
UNNAMED = """[...document.querySelectorAll('input:not([type=hidden], [hidden]), select, textarea')]
    .filter(control => !control.labels.length && !control.ariaLabel).map(control => control.name)"""
PHONE, LAPTOP = {"width": 380, "height": 800}, {"width": 1280, "height": 800}
# Each control is struck off when it takes the focus and shows it. Tab stops at one radio button of a group.
CONTROLS = """() => {
    const stop = control => control.type === 'radio' ? control.name : control;
    const all = document.querySelectorAll('a[href], button, input, select, textarea, summary, [tabindex="0"]');
    const usable = [...all].filter(control => control.checkVisibility() && !control.disabled);
    window.unreached = new Map(usable.map(control => [stop(control), control.outerHTML.slice(0, 100)]));
    document.addEventListener('focusin', ({target}) => {
        if (getComputedStyle(target).outlineStyle !== 'none') unreached.delete(stop(target));
    });
    document.activeElement.blur();
    return unreached.size;
}"""


@contextmanager
def chromium_page(**settings):
    chromium = program("chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=[*QUIET, "--no-first-run", LOOPBACK_ONLY])
        page = browser.new_page(viewport=PHONE, **settings)
        page.set_default_timeout(PATIENCE_MS)
        yield page
        browser.close()


def see(page, heading):
    """Wait for a heading. Its page must fit a phone's width, and name each of its controls."""
    expect(page.get_by_role("heading", name=heading, exact=True)).to_be_visible()
    page.wait_for_load_state()
    assert page.evaluate("document.documentElement.scrollWidth") <= 380
    assert page.evaluate(UNNAMED) == []


def look(page, heading, name):
    """Hold a page to axe-core and to the keyboard, with every part of it open.

    $POOLGATE_PICTURES names a folder for pictures of it: the first screen, the whole, and the whole on a phone.
    """
    see(page, heading)
    picture(page, f"{name}-phone", full_page=True)
    page.set_viewport_size(LAPTOP)
    page.evaluate("scrollTo(0, 0)")
    picture(page, name)
    picture(page, f"{name}-whole", full_page=True)
    page.evaluate("document.querySelectorAll('details').forEach(part => { part.open = true })")
    found = Axe().run(page).response["violations"]
    assert [(name, one["id"], one["impact"], one["nodes"][0]["html"]) for one in found] == []
    stops = page.evaluate(CONTROLS)
    for presses in (stops, 5, 20, stops):  # A date takes four, and the walk may start in the middle.
        for _ in range(presses if page.evaluate("unreached.size") else 0):
            page.keyboard.press("Tab")
    assert page.evaluate("[...unreached.values()]") == [], name
    page.set_viewport_size(PHONE)
    see(page, heading)


def picture(page, name, **settings):
    if folder := os.environ.get("POOLGATE_PICTURES"):
        page.screenshot(path=Path(folder, f"{name}.png"), **settings)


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
