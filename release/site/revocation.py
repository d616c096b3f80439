"""Revoke a key that signs reports. Recipients learn of it from the list in `site.pem`."""

from dataclasses import replace
from datetime import UTC, datetime

from cryptography import x509

from estimators.core.errors import InputError
from release.site.certificates import fingerprint, read_certificates
from release.site.home import Home
from release.site.keys import OwnKey
from release.site.ledger.entries import Event
from release.site.names import person
from release.site.reviewers import deactivate_reviewer, reviewers
from release.site.storage import write_file

SHORTEST_FINGERPRINT = 8


def revoke_reviewer(home: Home, name: str, reason: str, since: datetime | None = None, key: str = "") -> list[str]:
    """Revoke the reviewer's latest key, or the one with this fingerprint. They are deactivated if it is in use."""
    own = [one for one in reviewers(home) if person(one.name) == person(name)]
    if not own:
        raise InputError(f"No reviewer is called {name}. `poolgate reviewer list` shows them.")
    revoked = _revoke(home, own[-1].name, _chosen(home, [one.certificate for one in own], key), reason, since)
    if own[-1].active and own[-1].certificate in revoked:
        deactivate_reviewer(home, name)
    return revoked


def revoke_site_key(
    home: Home, reason: str, since: datetime | None = None, key: str = "", successor: OwnKey | None = None
) -> list[str]:
    """Revoke the key that signs reports, and replace it; or revoke an earlier one, by its fingerprint."""
    issued = home.ledger.entries(events=[Event.SITE_CREATED, Event.KEYS_ROTATED])
    certificate = _chosen(home, [entry.details["certificate"] for entry in issued], key)
    if successor is not None and successor.public == certificate.public_key():
        raise InputError("The new key is the one that is to be revoked. Bring another.")
    home.refuse_revoked(successor)
    revoked = _revoke(home, home.site, certificate, reason, since)
    if fingerprint(home.certificate()) in revoked:
        home.rotate_keys(successor)
    return revoked


def _chosen(home: Home, fingerprints: list[str], key: str) -> x509.Certificate:
    found = [one for one in fingerprints if one.startswith(key.lower())]
    if not found or 0 < len(key) < SHORTEST_FINGERPRINT:
        known = ", ".join(one[: 2 * SHORTEST_FINGERPRINT] for one in fingerprints)
        raise InputError(f"--key names none of these keys. Oldest first, they are {known}.")
    return read_certificates(home.certificates / f"{found[-1]}.pem")[0]


def _revoke(home: Home, name: str, certificate: x509.Certificate, reason: str, since: datetime | None) -> list[str]:
    """Every certificate of the same key goes with it. To revoke again can only move the date earlier."""
    now = datetime.now(UTC).replace(microsecond=0)
    if not reason.strip():
        raise InputError("Say why with --reason. The ledger records it.")
    if since is not None and not datetime(2000, 1, 1, tzinfo=UTC) <= since <= now:
        raise InputError("--since must be a past day, from which the key may have been in other hands.")
    with home.ledger.lock("site"):
        anchor, authority = home.trusted, home.authority()
        issued = (read_certificates(path)[0] for path in sorted(home.certificates.glob("*.pem")))
        same = [one for one in issued if one.public_key() == certificate.public_key()]
        start = min(since or now, anchor.revoked.get(certificate.serial_number, now))
        revoked = [fingerprint(one) for one in same]
        details = {"name": name, "certificates": revoked, "since": f"{start:%Y-%m-%dT%H:%M:%SZ}", "reason": reason}
        home.ledger.append(Event.KEY_REVOKED, details=details)
        listed = authority.revocation_list({**anchor.revoked, **{one.serial_number: start for one in same}})
        write_file(home.anchor, replace(anchor, revocations=(listed,)).to_pem())
    return revoked
