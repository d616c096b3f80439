"""Handing letters to the site's mail server, in a thread of its own: a server that is down delays only mail."""

import logging
import smtplib
import ssl
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from datetime import timedelta
from email.message import EmailMessage
from email.utils import format_datetime
from pathlib import Path

from release.report.printable import plain
from release.site.home import Home
from release.web import store
from release.web.accounts import find_account
from release.web.configuration import Options, Smtp
from release.web.mail import outbox
from release.web.mail.outbox import Letter

POLL_SECONDS, EXPIRY_SECONDS, PATIENCE_SECONDS = 1.0, 3600.0, 20.0
FIRST_RETRY, LONGEST_RETRY = timedelta(seconds=5), timedelta(minutes=15)
IMPLICIT_TLS_PORT = 465
log = logging.getLogger("poolgate")


@contextmanager
def posting(home: Home, options: Options, address: str) -> Iterator[None]:
    if options.smtp is None:
        yield
        return
    with home.ledger.lock("mail queue"):
        outbox.queue_happenings(home, options)  # Before the first request, which a new cursor would otherwise skip.
    stop = threading.Event()
    threading.Thread(target=_post, args=(home, options, options.smtp, address, stop), daemon=True).start()
    try:
        yield
    finally:
        stop.set()


def deliver(home: Home, smtp: Smtp, address: str) -> None:
    """Send what is due. A letter goes twice only if the service dies between the server's answer and its filing."""
    down: OSError | None = None
    for path, letter in outbox.due_letters(home):
        account = find_account(home, letter.to)
        if not (account and account.active and account.email):
            path.unlink()
            continue
        try:
            if down:  # Otherwise a silent server would be waited for once for each letter.
                raise down
            _send(smtp, _message(smtp, account.email, letter, address, path.stem))
        except OSError as error:
            is_of_this_letter = isinstance(error, smtplib.SMTPRecipientsRefused | smtplib.SMTPDataError)
            down = None if is_of_this_letter else error
            _put_off(home, path, letter, error)
        else:
            outbox.file_under(home, outbox.SENT, path, letter)


def _post(home: Home, options: Options, smtp: Smtp, address: str, stop: threading.Event) -> None:
    expiries_at, pause = 0.0, 0.0
    while not stop.wait(pause):
        pause = POLL_SECONDS
        try:
            with home.ledger.lock("mail queue"):  # Several services can share a home.
                outbox.queue_happenings(home, options)
                if time.monotonic() >= expiries_at:
                    expiries_at = time.monotonic() + EXPIRY_SECONDS
                    outbox.queue_expiries(home)
                    outbox.forget_old(home)
            with home.ledger.lock("mail delivery"):
                deliver(home, smtp, address)
        except Exception:
            log.exception("Mail could not be prepared, and will be tried again.")
            pause = FIRST_RETRY.total_seconds()


def _put_off(home: Home, path: Path, letter: Letter, error: OSError) -> None:
    is_lost = store.now() - letter.queued > outbox.STALE
    log.warning("Mail to %s %s: %s", plain(letter.to), "was given up" if is_lost else "is delayed", plain(error))
    if is_lost:
        outbox.file_under(home, outbox.UNDELIVERED, path, letter)
    else:
        due = store.now() + min(FIRST_RETRY * 2 ** min(letter.attempts, 10), LONGEST_RETRY)
        letter.model_copy(update={"attempts": letter.attempts + 1, "due": due}).write(path)


def _message(smtp: Smtp, to: str, letter: Letter, address: str, key: str) -> EmailMessage:
    message = EmailMessage()
    message["From"], message["To"], message["Subject"] = smtp.sender, to, f"poolgate: {letter.subject}"
    message["Date"], message["Auto-Submitted"] = format_datetime(letter.queued), "auto-generated"
    message["Message-ID"] = f"<{key[:32]}@{smtp.sender.rpartition('@')[2]}>"
    opening = f"{letter.subject}. {letter.advice}".strip()
    message.set_content(f"{opening}\n\n{address.rstrip('/')}{letter.path}\n\nReplies to this address are not read.\n")
    return message


def _send(smtp: Smtp, message: EmailMessage) -> None:
    """A server that offers no TLS, or has a certificate that does not hold, is given neither password nor letter."""
    domain = smtp.sender.rpartition("@")[2]
    is_implicit = smtp.port == IMPLICIT_TLS_PORT
    server = (
        smtplib.SMTP_SSL(smtp.host, smtp.port, domain, timeout=PATIENCE_SECONDS, context=ssl.create_default_context())
        if is_implicit
        else smtplib.SMTP(smtp.host, smtp.port, domain, PATIENCE_SECONDS)
    )
    with closing(server):
        if smtp.user:
            if not is_implicit:
                server.starttls(context=ssl.create_default_context())
            server.login(smtp.user, smtp.password)
        server.send_message(message)
        with suppress(OSError):  # The letter has been taken.
            server.quit()
