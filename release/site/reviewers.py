"""Reviewers: each has one role and a personal key. The ledger is the register."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from estimators.core.errors import InputError
from release.site.certificates import Holder, Kind, fingerprint, read_certificates
from release.site.home import Home
from release.site.keys import OwnKey, SigningKey
from release.site.ledger.entries import REGISTER, Entry, Event
from release.site.names import checked_name, person

SHORTEST_PASSPHRASE = 10


@dataclass(frozen=True)
class Reviewer:
    name: str
    role: str
    certificate: str
    added: str
    active: bool = True


def reviewers(home: Home) -> list[Reviewer]:
    """Everyone who is or was a reviewer, oldest first."""
    return _register(home.ledger.entries(events=REGISTER))


def active_reviewer(history: Iterable[Entry], name: str) -> Reviewer | None:
    return next((one for one in _register(history) if one.active and person(one.name) == person(name)), None)


def add_reviewer(home: Home, name: str, role: str, passphrase: str, own_key: OwnKey | None = None) -> Reviewer:
    holder = Holder(Kind.REVIEWER, home.site, checked_name(name, "A reviewer's name"), checked_name(role, "A role"))
    if len(passphrase) < SHORTEST_PASSPHRASE:
        raise InputError(f"A reviewer's passphrase needs at least {SHORTEST_PASSPHRASE} characters.")
    with home.ledger.lock("site"):
        history = home.ledger.history()
        if present := active_reviewer(history, name):
            raise InputError(
                f"{present.name} is already a reviewer, as {present.role}. To change a role or key, deactivate first."
            )
        if own_key is not None:
            home.refuse_revoked(own_key)
            _check_unshared(home, holder, own_key)
        key = SigningKey.issue(home.authority(), holder, own_key)
        certificate = fingerprint(key.certificate)
        home.keep(key, _key_path(home, certificate), passphrase)
        details = {"name": holder.name, "role": holder.role, "certificate": certificate}
        return _register([home.ledger.append(Event.REVIEWER_ADDED, details=details)])[0]


def deactivate_reviewer(home: Home, name: str) -> Reviewer:
    """Stop a reviewer from acting, and delete the site's copy of their key. What they have signed stands."""
    with home.ledger.lock("site"):
        reviewer = active_reviewer(home.ledger.history(), name)
        if reviewer is None:
            raise InputError(f"No active reviewer is called {name}. `poolgate reviewer list` shows them.")
        details = {"name": reviewer.name, "certificate": reviewer.certificate}
        home.ledger.append(Event.REVIEWER_DEACTIVATED, details=details)
        _key_path(home, reviewer.certificate).unlink(missing_ok=True)
    return replace(reviewer, active=False)


def unlock(home: Home, reviewer: Reviewer, passphrase: str) -> SigningKey:
    path = _key_path(home, reviewer.certificate)
    key = SigningKey.read(path, passphrase)
    if fingerprint(key.certificate) != reviewer.certificate:
        raise InputError(f"{path} is not the key that {reviewer.name} was given. Restore it from a backup.")
    return key


def _register(entries: Iterable[Entry]) -> list[Reviewer]:
    found: dict[str, Reviewer] = {}
    for entry in entries:
        said = entry.details
        if entry.event == Event.REVIEWER_ADDED:
            found[said["certificate"]] = Reviewer(said["name"], said["role"], said["certificate"], entry.time)
        elif entry.event == Event.REVIEWER_DEACTIVATED and said["certificate"] in found:
            found[said["certificate"]] = replace(found[said["certificate"]], active=False)
    return list(found.values())


def _check_unshared(home: Home, holder: Holder, own_key: OwnKey) -> None:
    for path in home.certificates.glob("*.pem"):
        certificate = read_certificates(path)[0]
        other = Holder.of(certificate)
        if other and certificate.public_key() == own_key.public and person(other.name) != person(holder.name):
            raise InputError(f"This key already belongs to {other.name}. Each reviewer needs a key of their own.")


def _key_path(home: Home, certificate: str) -> Path:
    return home.keys / "reviewers" / f"{certificate}.json"
