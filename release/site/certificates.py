"""The site's certificate authority, and what each of its certificates says about its holder."""

from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass, field, replace
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from pathlib import Path
from urllib.parse import quote, unquote

from asn1crypto.x509 import Name
from cryptography import x509
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ed25519, rsa
from cryptography.x509.oid import NameOID

from estimators.core.errors import InputError
from release.site.revocation_lists import parse_lists

AUTHORITY_LIFE = timedelta(days=36525)
KEY_LIFE = timedelta(days=10958)  # 30 years: without a timestamp, a report verifies only until its signer's expiry.
CLOCK_SKEW = timedelta(days=1)
URN = "urn:poolgate:"
PublicKey = rsa.RSAPublicKey | ed25519.Ed25519PublicKey


class Kind(StrEnum):
    AUTHORITY = "authority"
    SITE = "site"
    LEDGER = "ledger"
    REVIEWER = "reviewer"


@dataclass(frozen=True)
class Holder:
    """Whose key it is. A certificate holds this as a URI, since X.500 names cannot hold every script."""

    kind: Kind
    site: str
    name: str
    role: str = ""

    @property
    def uri(self) -> str:
        return URN + ":".join(quote(part, safe="") for part in astuple(self))

    @classmethod
    def of(cls, certificate: x509.Certificate) -> "Holder | None":
        try:
            names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
            (uri,) = [uri for uri in names.get_values_for_type(x509.UniformResourceIdentifier) if uri.startswith(URN)]
            kind, site, name, role = map(unquote, uri.removeprefix(URN).split(":"))
            return cls(Kind(kind), site, name, role)
        except (x509.ExtensionNotFound, ValueError):
            return None


@dataclass(frozen=True)
class Authority:
    certificate: x509.Certificate
    key: rsa.RSAPrivateKey

    @classmethod
    def create(cls, site: str, key: rsa.RSAPrivateKey) -> "Authority":
        holder = Holder(Kind.AUTHORITY, site, site)
        expires = datetime.now(UTC) + AUTHORITY_LIFE
        return cls(_certify(holder, key.public_key(), _subject(holder), key, expires), key)

    def issue(self, holder: Holder, public: PublicKey, expires: datetime | None = None) -> x509.Certificate:
        expires = min(expires or datetime.now(UTC) + KEY_LIFE, self.certificate.not_valid_after_utc)
        return _certify(holder, public, self.certificate.subject, self.key, expires)

    def revocation_list(self, revoked: Mapping[int, datetime]) -> x509.CertificateRevocationList:
        """A fresh list of these serial numbers, each with the time from which its key is not to be believed."""
        now = datetime.now(UTC)
        entries = [x509.RevokedCertificateBuilder(serial, since).build() for serial, since in revoked.items()]
        return (
            x509.CertificateRevocationListBuilder(revoked_certificates=entries)
            .issuer_name(self.certificate.subject)
            .last_update(now)
            .next_update(now + CLOCK_SKEW)
            .add_extension(x509.CRLNumber(int(now.timestamp() * 1e6)), critical=False)
            .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(self.key.public_key()), critical=False)
            .sign(self.key, hashes.SHA256())
        )


@dataclass(frozen=True)
class Anchor:
    """One trusted site: its authority, and the timestamp authorities and revoked keys that its `site.pem` names."""

    site: str
    certificate: x509.Certificate
    timestamp_roots: tuple[x509.Certificate, ...]
    revocations: tuple[x509.CertificateRevocationList, ...] = field(default=(), compare=False)

    @property
    def revoked(self) -> dict[int, datetime]:
        """Serial numbers, each with its earliest date."""
        entries = [(one.serial_number, one.revocation_date_utc) for listed in self.revocations for one in listed]
        return dict(sorted(entries, reverse=True))

    def to_pem(self) -> bytes:
        lists = (one.public_bytes(serialization.Encoding.PEM) for one in self.revocations)
        return pem([self.certificate, *self.timestamp_roots]) + b"".join(lists)

    def holder(self, certificate: x509.Certificate) -> Holder | None:
        """What this site says of a certificate's holder; None if the site did not issue it."""
        try:
            certificate.verify_directly_issued_by(self.certificate)
        except (ValueError, TypeError, InvalidSignature, UnsupportedAlgorithm):
            return None
        holder = Holder.of(certificate)
        return holder if holder and holder.site == self.site else None


def read_anchors(path: Path) -> list[Anchor]:
    return parse_anchors(path.read_bytes(), str(path))


def parse_anchors(data: bytes, name: str) -> list[Anchor]:
    certificates = [(certificate, Holder.of(certificate)) for certificate in parse_certificates(data, name)]
    anchors: list[Anchor] = []
    for certificate, holder in certificates:
        if holder and holder.kind is Kind.AUTHORITY:
            anchors.append(Anchor(holder.site, certificate, ()))
        elif holder is None and anchors:  # In several files joined together, each site keeps its own authorities.
            anchors[-1] = replace(anchors[-1], timestamp_roots=(*anchors[-1].timestamp_roots, certificate))
    if not anchors:
        raise InputError(f"{name} is not a site's trust anchor. Ask the sending site for the site.pem in its home.")
    lists = parse_lists(data, name) if b"-----BEGIN" in (data := _as_ascii(data)) else []
    if not all(any(_issued(one, each) for one in anchors) for each in lists):
        raise InputError(f"{name} holds a list of revoked keys that its site did not sign. Get the file again.")
    return [replace(one, revocations=tuple(each for each in lists if _issued(one, each))) for one in anchors]


def _issued(anchor: Anchor, listed: x509.CertificateRevocationList) -> bool:
    return isinstance(key := anchor.certificate.public_key(), rsa.RSAPublicKey) and listed.is_signature_valid(key)


def _as_ascii(data: bytes) -> bytes:
    """PowerShell saves text as UTF-16."""
    return data.decode("utf-16", "replace").encode() if data.startswith((b"\xff\xfe", b"\xfe\xff")) else data


def read_certificates(path: Path) -> list[x509.Certificate]:
    return parse_certificates(path.read_bytes(), str(path))


def parse_certificates(data: bytes, name: str) -> list[x509.Certificate]:
    try:
        if b"-----BEGIN" in (data := _as_ascii(data)):
            return x509.load_pem_x509_certificates(data)
        return [x509.load_der_x509_certificate(data)]
    except (ValueError, x509.InvalidVersion) as error:
        raise InputError(f"{name} holds no readable certificate. Give a PEM file, such as a site.pem.") from error


def pem(certificates: Iterable[x509.Certificate]) -> bytes:
    return b"".join(certificate.public_bytes(serialization.Encoding.PEM) for certificate in certificates)


def fingerprint(certificate: x509.Certificate) -> str:
    return certificate.fingerprint(hashes.SHA256()).hex()


def _certify(
    holder: Holder, public: PublicKey, issuer: x509.Name, key: rsa.RSAPrivateKey, expires: datetime
) -> x509.Certificate:
    issues = holder.kind is Kind.AUTHORITY
    usage = x509.KeyUsage(
        digital_signature=not issues,
        content_commitment=not issues,
        key_cert_sign=issues,
        crl_sign=issues,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        encipher_only=False,
        decipher_only=False,
    )
    return (
        x509.CertificateBuilder()
        .subject_name(_subject(holder))
        .issuer_name(issuer)
        .public_key(public)
        .serial_number(x509.random_serial_number())
        .not_valid_before(datetime.now(UTC) - CLOCK_SKEW)
        .not_valid_after(expires)
        .add_extension(x509.BasicConstraints(issues, 0 if issues else None), critical=True)
        .add_extension(usage, critical=True)
        .add_extension(x509.SubjectAlternativeName([x509.UniformResourceIdentifier(holder.uri)]), critical=False)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(public), critical=False)
        .add_extension(x509.AuthorityKeyIdentifier.from_issuer_public_key(key.public_key()), critical=False)
        .sign(key, hashes.SHA256())
    )


def _subject(holder: Holder) -> x509.Name:
    parts = {
        NameOID.ORGANIZATION_NAME: holder.site,
        NameOID.ORGANIZATIONAL_UNIT_NAME: f"poolgate {holder.kind}",
        NameOID.TITLE: holder.role,
        NameOID.COMMON_NAME: holder.name,
    }
    return x509.Name([x509.NameAttribute(oid, _x500(text)) for oid, text in parts.items() if text])


def _x500(text: str) -> str:
    """At most 64 bytes that X.500's matching rules accept: they bar emoji, and text that runs both ways."""
    short = text.encode()[:64].decode(errors="ignore")
    try:
        Name.build({"common_name": short}).hashable  # noqa: B018
    except ValueError:
        return quote(text, safe=" ")[:64]
    return short
