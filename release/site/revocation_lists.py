"""Revocation lists as files: the site's own in `site.pem`, and other authorities' in the home."""

import re
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding

from estimators.core.errors import InputError
from release.site.storage import sha256, write_file

LIST_BYTES = 20_000_000
FOLDER = "revocation-lists"
PEM_LIST = re.compile(rb"-----BEGIN X509 CRL-----[^-]*(?:-----END X509 CRL-----)?")


def parse_lists(data: bytes, name: str) -> list[x509.CertificateRevocationList]:
    """Every list in a PEM file, which may hold none, or the one in a DER file."""
    if len(data) > LIST_BYTES:
        raise InputError(f"{name} is past the limit of {LIST_BYTES:,} bytes for a revocation list.")
    try:
        if b"-----BEGIN" in data:
            return [x509.load_pem_x509_crl(block) for block in PEM_LIST.findall(data)]
        return [x509.load_der_x509_crl(data)]
    except (ValueError, x509.InvalidVersion) as error:
        raise InputError(f"{name} holds no readable revocation list. Get it again from its issuer.") from error


def keep_lists(home: Path, given: Path) -> None:
    """A list takes the place of its issuer's earlier one."""
    with given.open("rb") as file:
        found = parse_lists(file.read(LIST_BYTES + 1), str(given))
    if not found:
        raise InputError(f"{given} holds no revocation list. Give a .crl file, as PEM or DER.")
    for one in found:
        write_file(home / FOLDER / f"{sha256(one.issuer.public_bytes())[:16]}.crl", one.public_bytes(Encoding.DER))


def kept_lists(home: Path) -> list[x509.CertificateRevocationList]:
    return [one for path in sorted((home / FOLDER).glob("*.crl")) for one in parse_lists(path.read_bytes(), str(path))]
