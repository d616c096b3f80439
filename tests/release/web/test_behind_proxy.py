"""The manual's own nginx, systemd and sign-on files on loopback, with Chromium in front and a mail server behind."""

import re
import shlex
import ssl
import subprocess
import sys
import time
import zipfile
from contextlib import contextmanager
from pathlib import Path

import pyotp
import pytest
from aiosmtpd.smtp import AuthResult
from playwright.sync_api import expect

from release.web.accounts import accounts, change_account
from tests.homes import PASSPHRASE
from tests.release.web.browsing import chromium_page, look, press, see, sign_in
from tests.release.web.parts import certificate, free_port, identity_provider, mail_server, program
from tests.release.web.service import REQUEST, cohort_csv

MANUAL = Path(__file__).parents[3] / "docs" / "how-to"
CONDITIONS = "Delete the extract by the end of 2031, and pass it to nobody else."


def documented(page, language, changes):
    text = re.search(rf"^```{language}\n(.*?)^```", (MANUAL / f"{page}.md").read_text(), re.DOTALL | re.MULTILINE)[1]
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, str(new))
    return text


@contextmanager
def nginx(folder, site):
    paths = "".join(f"{one}_temp_path {folder}/{one};" for one in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
    top = f"daemon off; master_process off; pid {folder}/nginx.pid; events {{}}"
    (folder / "nginx.conf").write_text(f"{top} http {{ access_log off; {paths}\n{site} }}")
    with subprocess.Popen([program("nginx"), "-e", folder / "nginx.log", "-c", folder / "nginx.conf"]) as process:
        try:
            yield
        finally:
            process.terminate()


@pytest.fixture
def deployed(home, serving, tmp_path, monkeypatch):
    """The proxy's address, the mail that has arrived, and the identity provider."""
    front, back, post = free_port(), free_port(), free_port()
    (public, private), context = certificate(tmp_path), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    context.load_cert_chain(public, private)
    for name, value in (("SSL_CERT_FILE", public), ("POOLGATE_SMTP_PASSWORD", "a"), ("POOLGATE_OIDC_SECRET", "b")):
        monkeypatch.setenv(name, str(value))
    for account in accounts(home):
        change_account(home, account.name, email=f"{account.name}@example.org")
    site = {"listen 443": f"listen 127.0.0.1:{front}", ":8000": f":{back}"}
    site |= {"/etc/poolgate/tls.pem": public, "/etc/poolgate/tls.key": private}
    unit = {"releases.example.org": f"127.0.0.1:{front}", "8000": back, "mail.example.org:587": f"127.0.0.1:{post}"}
    unit |= {"/etc/poolgate": tmp_path, "\\\n": ""}
    options = shlex.split(re.search("ExecStart=.*? serve (.*)", documented("deploying", "ini", unit))[1])
    with (
        identity_provider() as provider,
        mail_server(post, tls_context=context, authenticator=lambda *_: AuthResult(success=True)) as inbox,
        nginx(tmp_path, documented("deploying", "nginx", site)),
    ):
        (tmp_path / "oidc.yaml").write_text(
            documented("signing-in", "yaml", {"https://id.example.org": provider.issuer})
        )
        with serving(home, *options) as (_, address):
            yield address, inbox, provider


def link_mailed(inbox, name, words):
    for _ in range(600):
        if found := [one for one in inbox if one["To"] == f"{name}@example.org" and words in one["Subject"]]:
            inbox.remove(found[0])
            return re.search(r"https://\S+", found[0].get_content())[0]
        time.sleep(0.1)
    pytest.fail(f"{name} was not told: {words}")


def enrol_by_camera(page, folder):
    """Gives the recovery codes."""
    sign_in(page, "analyst", "Set up a second factor")
    page.get_by_role("img", name="QR code").screenshot(path=folder / "qr.png")
    read = subprocess.run(
        [program("zbarimg"), "-q", "--nodbus", "--raw", folder / "qr.png"], capture_output=True, text=True
    )
    page.get_by_label("Code", exact=True).fill(pyotp.parse_uri(read.stdout.strip()).now())
    press(page, "Confirm")
    see(page, "Keep your recovery codes")
    codes = page.locator("#codes code").all_inner_texts()
    press(page, "I have kept them")
    return codes


def follow(page, link):
    press(page, "Sign out")
    see(page, "Sign in")
    page.goto(link)


def as_reviewer(page, provider, name, link):
    claims = {"email": f"{name}@example.org", "email_verified": True, "groups": ["review-board"], "amr": ["mfa"]}
    provider.app.test_client().put(f"/users/id-of-{name}", json=claims, base_url=provider.issuer)
    follow(page, link)
    see(page, "Sign in")
    page.get_by_role("link", name="Sign in with").click()
    page.get_by_placeholder("sub").fill(f"id-of-{name}")
    press(page, "Authorize")
    see(page, "Your decision")


def as_requester(page, codes, link):
    follow(page, link)
    sign_in(page, "analyst", "Enter your code")
    page.get_by_label("Code").fill(codes.pop())
    press(page, "Sign in")


def decide(page, choice, label=None, text=""):
    page.get_by_role("radio", name=choice).check()
    if label:
        page.get_by_label(label).fill(text)
    page.get_by_label("Passphrase").fill(PASSPHRASE)
    press(page, "Sign this decision")
    expect(page.get_by_role("radio", name="Approve")).to_have_count(0)


def submit(page):
    press(page, "New request")
    page.get_by_label("Cohort file").set_input_files(
        {"name": "cohort.csv", "mimeType": "text/csv", "buffer": cohort_csv()}
    )
    press(page, "Upload")
    for key in ("title", "recipient", "purpose"):
        page.get_by_role("textbox", name=key).fill(REQUEST[key])
    for label, choice in (("Person", "id"), ("End of follow-up", "days"), ("Unit of time", "days"), ("Event", "event")):
        page.get_by_role("combobox", name=label).select_option(choice)
    for column in ("arm", "smoker"):
        page.get_by_label(f"Covariate: {column}").check()
    press(page, "Submit")
    see(page, "Passed the audit, and awaiting sign-off")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:Session.login_data")
def test_return_reply_two_approvals_and_the_mail(deployed, tmp_path):
    address, inbox, provider = deployed
    with chromium_page(ignore_https_errors=True) as page:
        page.goto(address)
        codes = enrol_by_camera(page, tmp_path)
        submit(page)

        as_reviewer(page, provider, "first", link_mailed(inbox, "first", "awaits"))
        decide(page, "Return for changes", "Reason", "Which agreement covers this?")
        as_reviewer(page, provider, "second", link_mailed(inbox, "second", "awaits"))
        expect(page.get_by_text("Which agreement")).to_have_count(0)
        decide(page, "Approve")

        as_requester(page, codes, link_mailed(inbox, "analyst", "returned"))
        see(page, "Returned for changes")
        page.get_by_label("Message").fill("Agreement 12. It is attached.")
        page.get_by_label("Attachments").set_input_files(
            {"name": "agreement.pdf", "mimeType": "application/pdf", "buffer": b"%PDF" + bytes(2 * 10**6)}
        )
        press(page, "Send to the reviewers")
        expect(page.get_by_role("link", name="agreement.pdf")).to_be_visible()
        link_mailed(inbox, "first", "new message")
        press(page, "Edit and send again")
        page.get_by_label("Purpose").fill("A joint analysis, under agreement 12")
        press(page, "Submit")
        see(page, "Passed the audit, and awaiting sign-off")

        as_reviewer(page, provider, "first", link_mailed(inbox, "first", "awaits"))
        expect(page.locator("ins")).to_have_text("A joint analysis, under agreement 12")
        page.get_by_label("Message").fill("I have read the agreement.")
        press(page, "Add a note for reviewers only")
        expect(page.get_by_text("wrote a note for reviewers only")).to_be_visible()
        page.get_by_role("radio", name="Approve").check()
        look(page, "Conversation", "blinded-review")
        decide(page, "Approve", "Conditions", CONDITIONS)
        as_reviewer(page, provider, "second", link := link_mailed(inbox, "second", "awaits"))
        page.goto(f"{provider.issuer}/.well-known/openid-configuration")  # A web mail is another site, too.
        page.evaluate("link => { location.href = link }", link)
        see(page, "Your decision")
        decide(page, "Approve")

        as_requester(page, codes, link_mailed(inbox, "analyst", "released"))
        see(page, "Released")
        expect(page.get_by_text("I have read")).to_have_count(0)
        with page.expect_download() as started:
            press(page, "Download the release")
        with zipfile.ZipFile(started.value.path()) as packed:
            report = packed.extract(next(name for name in packed.namelist() if name.endswith(".pdf")), tmp_path)
        press(page, "Your account")
        see(page, "Your account")
    printed = subprocess.check_output([program("pdftotext"), "-raw", report, "-"], text=True)
    assert CONDITIONS in " ".join(printed.split())


def test_systemd_finds_no_fault_in_the_unit(tmp_path):
    unit = tmp_path / "poolgate.service"
    unit.write_text(documented("deploying", "ini", {"/opt/poolgate/bin": Path(sys.executable).parent}))
    done = subprocess.run([program("systemd-analyze"), "verify", unit], capture_output=True, text=True)
    assert (done.returncode, unit.name in done.stderr) == (0, False), done.stderr
