"""Timestamps over a whole bag. Each covers the ones before it, and the evidence that their certificates were good.

The reports themselves cannot be stamped again, since the ledger and the seal hold their hashes.
"""

import asyncio
import base64
import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from itertools import count, takewhile
from typing import Any

from asn1crypto import cms
from pyhanko.sign.validation.generic_cms import validate_tst_signed_data
from pyhanko.sign.validation.status import TimestampSignatureStatus

from estimators.core.errors import InputError
from release.custody.archive import contents
from release.reading.zips import LITTER
from release.signing.clock import Unsound, timestamping
from release.signing.embedded import from_asn1, off_the_event_loop, token_time, trusting
from release.signing.status import Status, token_chain
from release.site.certificates import Anchor
from release.site.home import Home
from release.site.revocation_lists import kept_lists
from release.site.storage import json_bytes

FORMAT, DIGEST = 1, "sha512"


@dataclass(frozen=True)
class Renewal:
    """`due` is when its authority's certificate expires, and so when the next must have been made."""

    time: datetime
    due: datetime


def renewal_names(files: Mapping[str, bytes]) -> list[str]:
    return list(takewhile(files.__contains__, map(_name, count(1))))


@off_the_event_loop
def read_renewals(files: Mapping[str, bytes], anchor: Anchor) -> tuple[list[Renewal], list[str]]:
    """The timestamps that hold, oldest first, and what is wrong with the first that does not."""
    names, found = renewal_names(files), list[Renewal]()
    hashes = _hashes(files) if names else {}
    for index, name in enumerate(names):
        try:
            document = json.loads(files[name])
            if document["format"] != FORMAT:
                return found, [f"{name} is in a newer format. Upgrade poolgate."]
            covered = {path: digest for path, digest in hashes.items() if path not in names[index:]}
            renewal = _checked(_token(files[name]), _imprint(covered, document["status"]), anchor)
        except Exception:  # A damaged token can make the parsers raise anything at all.
            renewal = None
        if renewal is None:
            return found, [f"{name} does not match the archive, or is from no timestamp authority in site.pem."]
        found.append(renewal)
    return found, []


def proved_since(renewals: list[Renewal]) -> datetime | None:
    """The earliest time from which each timestamp was renewed before its certificate expired."""
    first = len(renewals) - 1
    while first > 0 and renewals[first].time <= renewals[first - 1].due:
        first -= 1
    return renewals[first].time if renewals else None


@off_the_event_loop
def next_renewal(home: Home, files: Mapping[str, bytes]) -> tuple[str, bytes, Renewal]:
    """The name and content of the file that renews this bag."""
    if not (url := home.settings.timestamp_url):
        raise InputError("This needs a timestamp authority. Name one with `poolgate site configure --timestamp-url`.")
    status, anchor, names, kept = Status(), home.trusted, renewal_names(files), kept_lists(home.root)
    with timestamping(url) as clock:
        # A trial token shows the authority's present chain, whose evidence the real one must cover.
        own, others = token_chain(asyncio.run(clock.async_dummy_response(DIGEST))["content"])
        status.add(own, others, anchor.timestamp_roots, kept)
        for earlier, others in (token_chain(_token(files[name])) for name in names[-1:]):
            if earlier.sha256 != own.sha256 and earlier.not_valid_after > datetime.now(UTC):
                status.add(earlier, others, anchor.timestamp_roots, kept)
        evidence = {kind: [_text(one) for one in listed] for kind, listed in vars(status).items()}
        imprint = _imprint(_hashes(files), evidence)
        token = asyncio.run(clock.async_timestamp(imprint, DIGEST))
        if (renewal := _checked(token["content"], imprint, anchor)) is None:
            raise Unsound
    return _name(len(names) + 1), json_bytes({"format": FORMAT, "status": evidence, "token": _text(token)}), renewal


def _checked(token: Any, imprint: bytes, anchor: Anchor) -> Renewal | None:
    time = token_time(token)
    found = asyncio.run(validate_tst_signed_data(token, trusting(anchor.timestamp_roots, time), lambda _: imprint))
    status = TimestampSignatureStatus(**found)
    holds = status.intact and status.valid and status.trusted
    return Renewal(time, from_asn1(status.signing_cert).not_valid_after_utc) if holds else None


def _token(renewal: bytes) -> Any:
    return cms.ContentInfo.load(base64.b64decode(json.loads(renewal)["token"], validate=True))["content"]


def _hashes(files: Mapping[str, bytes]) -> dict[str, str]:
    return {name: hashlib.new(DIGEST, files[name]).hexdigest() for name in files if not LITTER.search(name)}


def _imprint(hashes: Mapping[str, str], evidence: Any) -> bytes:
    canonical = json.dumps(evidence, sort_keys=True, separators=(",", ":"))
    return hashlib.new(DIGEST, contents.manifest_bytes(hashes) + canonical.encode()).digest()


def _name(number: int) -> str:
    return f"renewals/{number:04}.json"


def _text(value: Any) -> str:
    return base64.b64encode(value.dump()).decode()
