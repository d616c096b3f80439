"""What signing and checking a PDF share: its embedded manifest, and calling pyHanko."""

import asyncio
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import asn1crypto.x509
from cryptography import x509
from cryptography.hazmat.primitives.serialization import Encoding
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko_certvalidator import ValidationContext

from release.signing.manifest import ATTACHMENT

Given = ParamSpec("Given")
Result = TypeVar("Result")


def off_the_event_loop(function: Callable[Given, Result]) -> Callable[Given, Result]:
    """pyHanko starts an event loop, which it cannot do in a thread that runs one already, such as a notebook's."""

    @wraps(function)
    def call(*args: Given.args, **kwargs: Given.kwargs) -> Result:
        if not _is_loop_running():
            return function(*args, **kwargs)
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(function, *args, **kwargs).result()

    return call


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


def from_asn1(certificate: Any) -> x509.Certificate:
    return x509.load_der_x509_certificate(certificate.dump())


def token_time(token: Any) -> datetime:
    time: datetime = token["encap_content_info"]["content"].parsed["gen_time"].native
    return time


def trusting(roots: Iterable[x509.Certificate], moment: datetime | None = None) -> ValidationContext:
    """Trust these and nothing else, and never go to the network."""
    return ValidationContext(trust_roots=[as_asn1(root) for root in roots], moment=moment, allow_fetching=False)


def _is_loop_running() -> bool:
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return False
    return True
