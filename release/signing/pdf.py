"""What signing and checking a PDF share: its embedded manifest, and certificates as pyHanko takes them."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

import asn1crypto.x509
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko_certvalidator import ValidationContext

from release.signing.manifest import ATTACHMENT


def embedded_manifest(reader: PdfFileReader) -> bytes | None:
    """The one attachment called manifest.json."""
    try:
        listed = reader.root["/Names"]["/EmbeddedFiles"]["/Names"]
    except KeyError:
        return None
    attachments = [reference.get_object() for reference in list(listed)[1::2]]
    found = [one for one in attachments if ATTACHMENT in (one.get("/UF"), one.get("/F"))]
    return bytes(found[0]["/EF"]["/F"].data) if len(found) == 1 else None


def as_asn1(certificate: x509.Certificate) -> Any:
    return asn1crypto.x509.Certificate.load(certificate.public_bytes(Encoding.DER))


def trusting(roots: Iterable[x509.Certificate], moment: datetime | None = None) -> ValidationContext:
    """Trust these and nothing else, and never go to the network."""
    return ValidationContext(trust_roots=[as_asn1(root) for root in roots], moment=moment, allow_fetching=False)
