"""Sign-ins. An account is disabled and never deleted, so that a name in the ledger is always the same person's."""

import secrets
from collections.abc import Iterable
from enum import StrEnum
from functools import cache
from typing import Any

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from estimators.core.errors import InputError
from release.site.home import Home
from release.site.ledger.entries import REGISTER
from release.site.names import checked_name, person
from release.site.reviewers import active_reviewer, reviewers
from release.web.configuration import checked_address
from release.web.store import Stored, place, shelf

HASHER = PasswordHasher()
SHORTEST_PASSWORD, LONGEST_PASSWORD = 12, 1000


class Role(StrEnum):
    REQUESTER = "requester"
    REVIEWER = "reviewer"
    ARCHIVIST = "archivist"
    STEWARD = "steward"


class Account(Stored):
    """`stamp` is renewed on every change, which ends the account's sessions.

    With a `subject`, its holder's id at the identity provider, it signs in there and no password opens it.
    """

    name: str
    roles: tuple[Role, ...]
    password_hash: str
    stamp: str = ""
    active: bool = True
    email: str | None = None
    subject: str | None = None
    issuer: str | None = None

    def described(self) -> dict[str, Any]:
        return self.model_dump(mode="json", include={"name", "roles", "active"})


def accounts(home: Home) -> list[Account]:
    found = (Account.read(path) for path in shelf(home, "accounts").glob("*.json"))
    return sorted(filter(None, found), key=lambda account: person(account.name))


def find_account(home: Home, name: str) -> Account | None:
    return Account.read(place(home, "accounts", person(name)))


def add_account(
    home: Home,
    name: str,
    roles: Iterable[str],
    password: str | None,
    email: str | None = None,
    subject: str | None = None,
) -> Account:
    name, hashed = checked_name(name, "An account's name"), "" if password is None else _hashed(password)
    account = Account(name=name, roles=_checked_roles(home, name, roles), password_hash=hashed)
    with home.ledger.lock("accounts"):
        if present := find_account(home, name):
            raise InputError(f"{present.name} already has an account. `poolgate account change` alters it.")
        return keep_account(home, _identified(home, account, email, subject), "account-added")


def change_account(
    home: Home,
    name: str,
    *,
    roles: Iterable[str] | None = None,
    password: str | None = None,
    active: bool | None = None,
    actor: str | None = None,
    email: str | None = None,
    subject: str | None = None,
    event: str = "account-changed",
) -> Account:
    """None leaves a thing as it is, and an empty `email` or `subject` removes it."""
    with home.ledger.lock("accounts"):
        if (account := find_account(home, name)) is None:
            raise InputError(f"No account is called {name}. `poolgate account list` shows them.")
        changes: dict[str, Any] = {
            "roles": account.roles if roles is None else _checked_roles(home, name, roles),
            "password_hash": account.password_hash if password is None else _hashed(password),
            "active": account.active if active is None else active,
        }
        account = _identified(home, account.model_copy(update=changes), email, subject)
        if password is not None and account.subject:
            raise InputError(f"{account.name} signs in at the identity provider. Add --subject '' to end that.")
        return keep_account(home, account, event if password is None else "password-changed", actor)


def authenticate(home: Home, name: str, password: str) -> Account | None:
    """An unknown name costs as much time as a known one."""
    account = find_account(home, name)
    account = account if account and account.password_hash and not account.subject else None
    try:
        HASHER.verify(account.password_hash if account else _decoy(), _bytes(password))
    except (VerificationError, InvalidHashError):
        return None
    return account if account and account.active else None


def can_review(home: Home, name: str) -> bool:
    return active_reviewer(home.ledger.entries(events=REGISTER), name) is not None


def roles_in_force(home: Home, account: Account) -> frozenset[Role]:
    """A reviewer's role lapses with their signing key."""
    return frozenset(role for role in account.roles if role is not Role.REVIEWER or can_review(home, account.name))


def vacant_roles(home: Home, roles: Iterable[str], requester: str = "") -> list[str]:
    """Those of a policy's roles that nobody but the requester can sign for."""
    held = {person(one.role) for one in reviewers(home) if one.active and person(one.name) != person(requester)}
    return [role for role in roles if person(role) not in held]


def holder_of(home: Home, email: str) -> Account | None:
    return next((one for one in accounts(home) if one.email and one.email.lower() == email.lower()), None)


def keep_account(home: Home, account: Account, event: str, actor: str | None = None) -> Account:
    """The caller holds the lock on accounts."""
    account = account.model_copy(update={"stamp": secrets.token_hex(8)})
    home.ledger.append(event, actor=actor, details=account.described() | {"subject": account.subject})
    account.write(place(home, "accounts", person(account.name)))
    return account


def _identified(home: Home, account: Account, email: str | None, subject: str | None) -> Account:
    """No two accounts share an address or a subject, since they would be one person under two names."""
    changes: dict[str, str | None] = {}
    others = [one for one in accounts(home) if one.name != account.name]
    if email is not None:
        changes["email"] = email = checked_address(email) if email else None
        if email and (other := holder_of(home, email)) in others:
            raise InputError(f"{other and other.name} already has that address, and a person has one account.")
    if subject is not None:
        changes |= {"subject": checked_name(subject, "A subject") if subject else None, "issuer": None}
        if other := next((one for one in others if subject and one.subject == changes["subject"]), None):
            raise InputError(f"{other.name} already has that subject, and a person has one account.")
    return account.model_copy(update=changes)


def _checked_roles(home: Home, name: str, roles: Iterable[str]) -> tuple[Role, ...]:
    checked = tuple(dict.fromkeys(map(Role, roles)))
    if Role.REVIEWER in checked and not can_review(home, name):
        raise InputError(f"{name} has no signing key yet. First run `poolgate reviewer add` with the same name.")
    return checked


def _hashed(password: str) -> str:
    if not SHORTEST_PASSWORD <= len(password) <= LONGEST_PASSWORD:
        raise InputError(f"A password needs {SHORTEST_PASSWORD} to {LONGEST_PASSWORD:,} characters.")
    return HASHER.hash(_bytes(password))


def _bytes(password: str) -> bytes:
    return password.encode(errors="surrogatepass")


@cache
def _decoy() -> str:
    return HASHER.hash(secrets.token_bytes())
