"""Evidence that other authorities' certificates were unrevoked at signing, which long-term validation needs."""

import asyncio
import urllib.error
import urllib.request
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from http.client import HTTPException
from itertools import pairwise
from typing import Any

import asn1crypto.crl
import asn1crypto.ocsp
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.serialization import Encoding
from cryptography.x509 import ocsp
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.general import extract_certificate_info
from pyhanko.sign.validation import DocumentSecurityStore
from pyhanko_certvalidator import CertificateValidator, ValidationContext
from pyhanko_certvalidator.errors import RevokedError

from estimators.core.errors import InputError
from release.signing.embedded import as_asn1, from_asn1, trusting
from release.site.certificates import Anchor
from release.site.revocation_lists import LIST_BYTES, parse_lists

FETCH_SECONDS = 15
Lists = Sequence[x509.CertificateRevocationList]


@dataclass
class Status:
    """Certificates, revocation lists and OCSP answers, as pyHanko takes them."""

    certs: list[Any] = field(default_factory=list)
    crls: list[Any] = field(default_factory=list)
    ocsps: list[Any] = field(default_factory=list)

    def add(self, own: Any, others: Sequence[Any], roots: Sequence[x509.Certificate], kept: Lists) -> None:
        """For each link from a root to `own`: a current list that is kept, else what the certificate's addresses give.

        Only a chain that reaches a root is followed to any address. A link with no evidence is passed over.
        """
        path = asyncio.run(CertificateValidator(own, others, trusting(roots)).async_validate_path())
        chain = list(path.iter_certs(include_root=True))
        self.certs += chain
        for issuer, certificate in pairwise(map(from_asn1, chain)):
            current = (one for one in _lists(certificate, kept) if _is_current(one, issuer))
            if (found := next(current, None)) is not None:
                self.add_list(found)
            else:
                self.ocsps += _answer(certificate, issuer)
        context = ValidationContext([as_asn1(root) for root in roots], crls=self.crls, ocsps=self.ocsps)
        try:
            asyncio.run(CertificateValidator(own, others, context).async_validate_path())
        except RevokedError as error:
            raise InputError(
                f"The certificate of {_name(own)}, or its issuer's, has been revoked, so nothing was signed. "
                "Replace that key or timestamp authority."
            ) from error

    def add_list(self, found: x509.CertificateRevocationList) -> None:
        self.crls.append(asn1crypto.crl.CertificateList.load(found.public_bytes(Encoding.DER)))


def gaps(reader: PdfFileReader, anchors: Sequence[Anchor]) -> Iterator[str]:
    """A note on each certificate in a timestamped report for which it holds no list or answer."""
    if "/DSS" not in reader.root:
        return
    store = DocumentSecurityStore.read_dss(reader)
    issuers = {asn1crypto.crl.CertificateList.load(one.get_object().data).issuer.hashable for one in store.crls}
    answered = {ocsp.load_der_ocsp_response(one.get_object().data).serial_number for one in store.ocsps}
    pinned = {as_asn1(root).sha256 for anchor in anchors for root in anchor.timestamp_roots}
    for one in store.load_certs():
        if not (
            one.self_issued or one.sha256 in pinned or one.issuer.hashable in issuers or one.serial_number in answered
        ):
            yield (
                f"The report holds no revocation data for {_name(one)}. That is short of PAdES B-LTA, "
                "so other validators may be unable to decide on it."
            )


def token_chain(token: Any) -> tuple[Any, list[Any]]:
    """The certificate that signed a timestamp token, and the others in it."""
    found = extract_certificate_info(token)
    return found.signer_cert, list(found.other_certs)


def _name(certificate: Any) -> str:
    return str(certificate.subject.native.get("common_name") or certificate.subject.human_friendly)


def _lists(certificate: x509.Certificate, kept: Lists) -> Iterator[x509.CertificateRevocationList]:
    yield from kept
    for point in as_asn1(certificate).crl_distribution_points:
        with suppress(InputError):
            yield from parse_lists(_fetched(point.url), "")


def _is_current(found: x509.CertificateRevocationList, issuer: x509.Certificate) -> bool:
    key: Any = issuer.public_key()
    is_fresh = found.next_update_utc is not None and found.next_update_utc > datetime.now(UTC)
    return is_fresh and found.issuer == issuer.subject and found.is_signature_valid(key)


def _answer(certificate: x509.Certificate, issuer: x509.Certificate) -> list[Any]:
    # Responders index certificates by SHA-1 (RFC 5019). It names one here, and secures nothing.
    request = ocsp.OCSPRequestBuilder().add_certificate(certificate, issuer, hashes.SHA1()).build()
    for url in as_asn1(certificate).ocsp_urls:
        with suppress(ValueError):  # Only a successful answer has a serial number.
            answer = _fetched(url, request.public_bytes(Encoding.DER))
            if ocsp.load_der_ocsp_response(answer).serial_number == certificate.serial_number:
                return [asn1crypto.ocsp.OCSPResponse.load(answer)]
    return []


def _fetched(url: str | None, question: bytes | None = None) -> bytes:
    """Nothing, if the address does not answer."""
    if not url or not url.lower().startswith(("http://", "https://")):
        return b""
    headers = {"Content-Type": "application/ocsp-request"} if question else {}
    try:
        with urllib.request.urlopen(urllib.request.Request(url, question, headers), timeout=FETCH_SECONDS) as reply:
            return bytes(reply.read(LIST_BYTES + 1))
    except urllib.error.HTTPError as error:
        error.close()
    except (OSError, ValueError, HTTPException):
        pass
    return b""
