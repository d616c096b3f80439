"""Signing in and out. The home keeps only a hash of each token."""

import secrets
from datetime import datetime, timedelta
from typing import Literal

import pyotp

from release.custody.refusal import NotAllowed
from release.site.home import Home
from release.site.keys import WrongPassphrase
from release.site.names import person
from release.web import store
from release.web.accounts import Account, authenticate, find_account
from release.web.configuration import Options
from release.web.second_factor import enrol, find_factor, forgive_codes, spend_code
from release.web.throttle import FOR_A_NAME, FOR_AN_ADDRESS, forgive, throttled

IDLE, LONGEST = timedelta(minutes=30), timedelta(hours=8)
NOTED_EVERY = timedelta(minutes=1)
Owed = Literal["code", "enrolment"]


class Session(store.Stored):
    """`proved` is whether a second factor was given. `offered` is the secret shown to this session, for setting up."""

    name: str
    stamp: str
    started: datetime
    seen: datetime
    proved: bool = False
    offered: str | None = None


def check_password(home: Home, name: str, password: str, address: str) -> Account:
    with throttled(home, "password", {_guesses(name): FOR_A_NAME, f"address {address}": FOR_AN_ADDRESS}):
        if (account := authenticate(home, name, password)) is None:
            raise WrongPassphrase("The name or the password is wrong.")
        forgive(home, _guesses(name))
    return account


def lift_lockout(home: Home, name: str) -> None:
    forgive(home, _guesses(name))
    forgive_codes(home, name)


def owed(home: Home, options: Options, name: str, proved: bool) -> Owed | None:
    """What a session must still give before it counts as signed in."""
    if proved:
        return None
    return "code" if find_factor(home, name) else "enrolment" if options.require_second_factor else None


def prove(home: Home, token: str, code: str) -> str:
    """Trade a session that owes a code for a whole one."""
    account, _ = _live(home, token)
    spend_code(home, account.name, code)
    close_session(home, token)
    return open_session(home, account, proved=True)


def offer_secret(home: Home, token: str) -> str:
    """It is the session's own, so that someone else who has the password is never shown the same one."""
    with home.ledger.lock("sessions"):
        if (session := Session.read(path := store.place(home, "sessions", token))) is None:
            raise NotAllowed("Your session has ended. Sign in again.")
        secret = session.offered or pyotp.random_base32()
        session.model_copy(update={"offered": secret}).write(path)
    return secret


def accept_secret(home: Home, token: str, code: str, present: str) -> tuple[str, list[str]]:
    """A new token, and the recovery codes."""
    account, session = _live(home, token)
    if session.offered is None:
        raise NotAllowed("Ask for a key first, and give a code from that.")
    account, codes = enrol(home, account.name, session.offered, code, present)
    close_session(home, token)
    return open_session(home, account, proved=True), codes


def copy_session(home: Home, token: str) -> str:
    """A token for a program. It ends no later than the original could, so copying prolongs nothing."""
    account, session = _live(home, token)
    return open_session(home, account, session.proved, session.started)


def open_session(home: Home, account: Account, proved: bool = False, started: datetime | None = None) -> str:
    token, now = secrets.token_urlsafe(32), store.now()
    session = Session(name=account.name, stamp=account.stamp, started=started or now, seen=now, proved=proved)
    session.write(store.place(home, "sessions", token))
    return token


def close_session(home: Home, token: str) -> None:
    with home.ledger.lock("sessions"):
        store.place(home, "sessions", token).unlink(missing_ok=True)


def signed_in(home: Home, token: str) -> tuple[Account, Session] | None:
    path, now = store.place(home, "sessions", token), store.now()
    session = Session.read(path)
    if session is None or now - session.seen > IDLE or now - session.started > LONGEST:
        return None
    account = find_account(home, session.name)
    if account is None or not account.active or account.stamp != session.stamp:
        return None
    if now - session.seen > NOTED_EVERY:
        with home.ledger.lock("sessions"):
            if fresh := Session.read(path):  # Otherwise this would undo a sign-out made meanwhile.
                fresh.model_copy(update={"seen": now}).write(path)
    return account, session


def _live(home: Home, token: str) -> tuple[Account, Session]:
    if (found := signed_in(home, token)) is None:
        raise NotAllowed("Your session has ended. Sign in again.")
    return found


def _guesses(name: str) -> str:
    return f"password {person(name)}"
