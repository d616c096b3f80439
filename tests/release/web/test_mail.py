import ssl
from datetime import timedelta

import pytest
from aiosmtpd.smtp import AuthResult

from release import Steward
from release.custody import signoff
from release.custody.lodge import lodge
from release.web import store
from release.web.accounts import accounts, change_account
from release.web.configuration import Options, Smtp
from release.web.mail import outbox
from release.web.mail.sending import deliver
from tests.homes import PASSPHRASE, ROLES, submission
from tests.release.web.parts import certificate, free_port, mail_server
from tests.release.web.service import PROJECT, Service

ADDRESS, OPTIONS = "https://releases.invalid", Options(blind_review=True)


@pytest.fixture
def port():
    return free_port()


@pytest.fixture
def send(home, port):
    for account in accounts(home):
        change_account(home, account.name, email=f"{account.name}@example.org")
    lodge(home, submission(ROLES), None)  # From before mail was switched on, so nobody is told.
    outbox.queue_happenings(home, OPTIONS)

    def send(*login):
        outbox.queue_happenings(home, OPTIONS)
        deliver(home, Smtp("127.0.0.1", port, "poolgate@example.org", *login), ADDRESS)

    return send


def told(inbox):
    names = sorted(message["To"].partition("@")[0] for message in inbox)
    inbox.clear()
    return names


def test_each_step_is_told_to_those_it_concerns_with_no_data_and_nothing_blinded(home, send, port):
    service = Service(home, blind_review=True)
    with mail_server(port) as inbox:
        one = lodge(home, submission(ROLES), None).release_id
        send()
        body = f"Release {one} awaits your review. {ADDRESS}/releases/{one} Replies to this address are not read."
        assert inbox[0].get_content().split() == body.split()
        for step, names in (
            (lambda: None, ["first", "second"]),
            (lambda: signoff.reject(home, one, "first", PASSPHRASE, "No", blind=True), []),
            (lambda: service.api("first").say(one, "Hm", reviewers_only=True), []),
            (lambda: service.api("first").say(one, "Why?"), ["analyst"]),
            (lambda: service.api("analyst").say(one, "Because"), ["first", "second"]),
            (lambda: signoff.approve(home, one, "second", PASSPHRASE), ["analyst", "first", "second"]),
        ):
            step()
            send()
            assert told(inbox) == names


def test_mail_waits_on_disk_while_the_server_is_down_and_then_goes_once(home, send, port, wait):
    cursor = store.shelf(home, "mail") / "cursor.json"
    before = cursor.read_bytes()
    lodge(home, submission(ROLES), None)
    send()
    wait(minutes=1)
    with mail_server(port) as inbox:
        send()
        cursor.write_bytes(before)  # As after a crash.
        send()
    assert told(inbox) == ["first", "second"]


def test_a_letter_is_given_up_after_a_week(home, send, wait, caplog):
    lodge(home, submission(ROLES), None)
    send()
    wait(days=8)
    send()
    assert ("given up" in caplog.text, len(list(store.shelf(home, outbox.UNDELIVERED).iterdir()))) == (True, 2)


@pytest.mark.filterwarnings("ignore:Session.login_data")
@pytest.mark.parametrize(
    ("tls", "trusted", "password"), [(1, 1, "right"), (1, 1, "wrong"), (1, 0, "right"), (0, 1, "right")]
)
def test_a_login_goes_only_over_tls_that_holds(home, send, port, tmp_path, monkeypatch, tls, trusted, password):
    context, heard = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH), []
    context.load_cert_chain(*(paths := certificate(tmp_path)))
    if trusted:
        monkeypatch.setenv("SSL_CERT_FILE", str(paths[0]))

    def check(*given):
        heard.append(given[-1].password)
        return AuthResult(success=heard[-1] == b"right", handled=False)

    lodge(home, submission(ROLES), None)
    with mail_server(port, tls_context=context if tls else None, authenticator=check, auth_require_tls=False) as inbox:
        send("poolgate", password)
    assert (bool(heard), bool(inbox)) == (tls and trusted, tls and trusted and password == "right")


def test_a_certificates_end_is_told_once_at_each_warning(home, send, port, wait):
    wait(seconds=(home.certificate().not_valid_after_utc - store.now()).total_seconds() - 70.5 * 86400)
    everyone = ["archivist", "first", "second"]
    with mail_server(port) as inbox:
        for days, names in ((0, []), (11, everyone), (1, []), (45, everyone), (13, everyone), (30, [])):
            wait(days=days)
            outbox.queue_expiries(home)
            send()
            assert told(inbox) == names


def test_a_recall_an_incident_and_a_projects_end_are_told(home, service, send, port):
    keeper, soon = Steward(home, name="second"), store.now().date() + timedelta(10)
    service.govern()
    keeper.add_project(**PROJECT | {"name": "ending", "expires": soon})
    one = lodge(home, submission(project="ending", dataset="trial"), None).release_id
    with mail_server(port) as inbox:
        send()
        inbox.clear()
        keeper.recall(one, passphrase=PASSPHRASE, reason="Private words")
        send()
        assert "was recalled" in inbox[0]["Subject"] and "Private" not in inbox[0].get_content()
        assert told(inbox) == ["analyst", "second", "steward"]
        keeper.record_incident(one, description="Lost")
        send()
        assert told(inbox) == ["second", "steward"]
        for _ in range(2):
            outbox.queue_expiries(home)
            send()
        assert inbox[0]["Subject"] == f"poolgate: A project expires on {soon}" and told(inbox) == ["analyst", "steward"]
