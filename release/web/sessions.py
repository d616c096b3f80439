"""Signing in and out. The home keeps only a hash of each token."""

import secrets
from datetime import datetime, timedelta

from release.site.home import Home
from release.site.keys import WrongPassphrase
from release.site.names import person
from release.web import store
from release.web.accounts import Account, authenticate, find_account
from release.web.throttle import FOR_A_NAME, FOR_AN_ADDRESS, forgive, throttled

IDLE, LONGEST = timedelta(minutes=30), timedelta(hours=8)
NOTED_EVERY = timedelta(minutes=1)


class Session(store.Stored):
    name: str
    stamp: str
    started: datetime
    seen: datetime


def check_password(home: Home, name: str, password: str, address: str) -> Account:
    with throttled(home, "password", {_guesses(name): FOR_A_NAME, f"address {address}": FOR_AN_ADDRESS}):
        if (account := authenticate(home, name, password)) is None:
            raise WrongPassphrase("The name or the password is wrong.")
        lift_lockout(home, name)
    return account


def lift_lockout(home: Home, name: str) -> None:
    forgive(home, _guesses(name))


def open_session(home: Home, account: Account) -> str:
    token, now = secrets.token_urlsafe(32), store.now()
    Session(name=account.name, stamp=account.stamp, started=now, seen=now).write(store.place(home, "sessions", token))
    return token


def close_session(home: Home, token: str) -> None:
    with home.ledger.lock("sessions"):
        store.place(home, "sessions", token).unlink(missing_ok=True)


def signed_in(home: Home, token: str) -> Account | None:
    path, now = store.place(home, "sessions", token), store.now()
    session = Session.read(path)
    if session is None or now - session.seen > IDLE or now - session.started > LONGEST:
        return None
    account = find_account(home, session.name)
    if account is None or not account.active or account.stamp != session.stamp:
        return None
    if now - session.seen > NOTED_EVERY:
        with home.ledger.lock("sessions"):
            if path.exists():  # Otherwise this would undo a sign-out made meanwhile.
                session.model_copy(update={"seen": now}).write(path)
    return account


def _guesses(name: str) -> str:
    return f"password {person(name)}"
