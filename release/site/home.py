"""A site's home: the one folder that holds its secret, keys, ledger and dossiers."""

import secrets
import shutil
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ed25519, rsa

from estimators.core.errors import InputError
from release.site import keys
from release.site.certificates import Anchor, Authority, Holder, Kind, fingerprint, pem, read_anchors, read_certificates
from release.site.keys import OwnKey, SigningKey
from release.site.ledger.book import Ledger
from release.site.ledger.database import Database
from release.site.ledger.entries import Event
from release.site.location import ANCHOR, locate
from release.site.names import checked_name
from release.site.settings import RETENTION_YEARS, Settings
from release.site.storage import make_folder, write_file

if TYPE_CHECKING:
    from release.site.keyed import Key

SECRET_BYTES = 32
FLOOR = "floor.yaml"


@dataclass(frozen=True)
class Home:
    root: Path
    settings: Settings

    @classmethod
    def open(cls, path: Path | None) -> "Home":
        root = locate(path)
        if not (root / "settings.json").is_file():
            raise InputError(f"There is no site at {root}. Run `poolgate init --site NAME`, or name one with --home.")
        return cls(root, Settings.read(root / "settings.json"))

    @classmethod
    def create(
        cls,
        path: Path | None,
        site: str,
        *,
        secret: bytes | None = None,
        own_key: OwnKey | None = None,
        ledger_url: str | None = None,
        timestamp_url: str | None = None,
        timestamp_roots: Sequence[x509.Certificate] = (),
        retention_years: int = RETENTION_YEARS,
    ) -> "Home":
        settings = Settings(checked_name(site, "The site's name"), ledger_url, timestamp_url, retention_years)
        home = cls(locate(path), settings)
        _check_timestamping(settings, timestamp_roots)
        if (home.root / "settings.json").exists():
            raise InputError(f"{home.root} already holds a site, which is never overwritten. Name another with --home.")
        if home.root.exists() and any(home.root.iterdir()):
            raise InputError(f"{home.root} is not empty. Name a new or empty folder with --home.")
        was_there = home.root.exists()
        make_folder(home.root)
        home.root.chmod(0o700)
        home.keys.mkdir(mode=0o700)  # Of two runs at once, only one gets past this.
        try:
            home._furnish(secret or secrets.token_bytes(SECRET_BYTES), own_key, timestamp_roots)
        except BaseException:
            shutil.rmtree(home.root, ignore_errors=True)
            if was_there:
                make_folder(home.root)
            raise
        return home

    @property
    def site(self) -> str:
        return self.settings.site

    @property
    def anchor(self) -> Path:
        return self.root / ANCHOR

    @property
    def trusted(self) -> Anchor:
        return read_anchors(self.anchor)[0]

    @property
    def anchor_fingerprint(self) -> str:
        return fingerprint(self.trusted.certificate)

    @property
    def floor_policy(self) -> Path:
        return self.root / FLOOR

    @property
    def keys(self) -> Path:
        """Everything secret lies here. A home without this folder can still be read and verified."""
        return self.root / "keys"

    @property
    def certificates(self) -> Path:
        return self.root / "certificates"

    @property
    def unfinished(self) -> Path:
        return self.root / "unfinished"

    def dossier(self, release_id: str) -> Path:
        return self.root / "dossiers" / release_id

    def frozen(self, release_id: str) -> Path:
        return self.root / "frozen" / release_id

    @cached_property
    def key(self) -> "Key":
        from release.site.keyed import Key  # It brings pandas, which sign-off does not need.

        path = self.keys / "secret"
        try:
            secret = bytes.fromhex(path.read_text())
        except (FileNotFoundError, ValueError):
            secret = b""
        if not secret:
            raise InputError(f"The site's secret {path} is missing or damaged. Restore it from a backup.")
        return Key(secret)

    @cached_property
    def ledger(self) -> Ledger:
        database = Database(self.settings.ledger_url, self.root)
        return Ledger(database, self.anchor, self.certificates, self.keys / "ledger.json", self.root / "checkpoint")

    def signing_key(self) -> SigningKey:
        return SigningKey.read(self.keys / "site.json")

    def certificate(self) -> x509.Certificate:
        """The certificate of the key that now signs reports."""
        issued = self.ledger.entries(events=[Event.SITE_CREATED, Event.KEYS_ROTATED])[-1]
        return read_certificates(self.certificates / f"{issued.details['certificate']}.pem")[0]

    def authority(self) -> Authority:
        stored = SigningKey.read(self.keys / "authority.json")
        if not isinstance(stored.private, rsa.RSAPrivateKey) or stored.certificate != self.trusted.certificate:
            raise InputError(f"{self.keys / 'authority.json'} is not the key of {self.anchor}. Restore both.")
        return Authority(stored.certificate, stored.private)

    def keep(self, key: SigningKey, path: Path, passphrase: str | None = None) -> None:
        """Store a key, and beside it a public copy of its certificate, which outlives the key."""
        write_file(self.certificates / f"{fingerprint(key.certificate)}.pem", pem([key.certificate, *key.chain]))
        key.write(path, passphrase)

    def refuse_revoked(self, own_key: OwnKey | None) -> None:
        """A new certificate for a revoked key would make its thief's signatures good again."""
        revoked = self.trusted.revoked
        issued = (read_certificates(path)[0] for path in self.certificates.glob("*.pem"))
        if own_key and any(one.serial_number in revoked and one.public_key() == own_key.public for one in issued):
            raise InputError("This key has been revoked. Bring a new one.")

    def rotate_keys(self, own_key: OwnKey | None = None) -> SigningKey:
        """Replace the keys that sign reports and entries. The anchor stays, so earlier releases still verify."""
        with self.ledger.lock("site"):
            self.ledger.history()
            self.refuse_revoked(own_key)
            return self._issue_keys(Event.KEYS_ROTATED, own_key)

    def configure(self, settings: Settings, timestamp_roots: Sequence[x509.Certificate] = ()) -> "Home":
        """Change the timestamp authority or the retention period. Earlier roots stay, for earlier reports."""
        with self.ledger.lock("site"):
            anchor = self.trusted
            roots = list(dict.fromkeys([*anchor.timestamp_roots, *timestamp_roots]))
            _check_timestamping(settings, roots)
            changed = replace(self, settings=settings)
            self.ledger.append(Event.SETTINGS_CHANGED, details=changed._recorded_settings(roots))
            write_file(self.anchor, replace(anchor, timestamp_roots=tuple(roots)).to_pem())
            settings.write(self.root / "settings.json")
        return changed

    def pin_floor(self, policy: bytes | None) -> None:
        """Pin the policy that no request's may weaken, or with None unpin it. The ledger keeps its text."""
        with self.ledger.lock("site"):
            self.ledger.append(Event.FLOOR_CHANGED, details={"policy": None if policy is None else policy.decode()})
            if policy is None:
                self.floor_policy.unlink(missing_ok=True)
            else:
                write_file(self.floor_policy, policy)

    def _furnish(self, secret: bytes, own_key: OwnKey | None, timestamp_roots: Sequence[x509.Certificate]) -> None:
        authority = Authority.create(self.site, keys.new_rsa_key())
        write_file(self.keys / "secret", secret.hex().encode())
        write_file(self.anchor, pem([authority.certificate, *timestamp_roots]))
        SigningKey(authority.key, authority.certificate).write(self.keys / "authority.json")
        self.ledger.database.create()
        self._issue_keys(Event.SITE_CREATED, own_key)
        self.settings.write(self.root / "settings.json")  # Last, because it is what makes the folder a home.

    def _issue_keys(self, event: Event, own_key: OwnKey | None) -> SigningKey:
        authority, private = self.authority(), ed25519.Ed25519PrivateKey.generate()
        site_key = SigningKey.issue(authority, Holder(Kind.SITE, self.site, self.site), own_key)
        ledger_key = SigningKey(
            private, authority.issue(Holder(Kind.LEDGER, self.site, self.site), private.public_key())
        )
        self.keep(ledger_key, self.keys / "ledger.json")
        details = {
            "site": self.site,
            "anchor": self.anchor_fingerprint,
            "certificate": fingerprint(site_key.certificate),
        }
        self.keep(site_key, self.keys / "site.json")
        self.ledger.append(event, details=details)
        return site_key

    def _recorded_settings(self, roots: Sequence[x509.Certificate]) -> dict[str, object]:
        return {
            "retention_years": self.settings.retention_years,
            "timestamps": self.settings.timestamp_url is not None,  # The address may hold a password.
            "timestamp_roots": [fingerprint(root) for root in roots],
        }


def _check_timestamping(settings: Settings, roots: Sequence[x509.Certificate]) -> None:
    if settings.timestamp_url and not roots:
        raise InputError("A timestamp authority needs its certificate too. Give it with --timestamp-root PEM.")
    if any(Holder.of(root) for root in roots):
        raise InputError("--timestamp-root names a poolgate certificate. Give the timestamp authority's own.")
