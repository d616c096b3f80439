"""Every file that leaves the service. Each is an attachment, and all but site.pem are recorded before they are sent."""

import tempfile
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from datetime import date
from typing import IO, Any, Literal
from urllib.parse import quote

from fastapi import APIRouter, Response
from fastapi.responses import StreamingResponse
from starlette.exceptions import HTTPException

from release.custody.archive.bag import bag_files
from release.custody.archive.selection import decided
from release.custody.frozen import dossier_file, frozen_files, released_files
from release.custody.refusal import NotAllowed
from release.signing.manifest import REPORT
from release.site.ledger import export
from release.site.ledger.records import State
from release.site.location import ANCHOR
from release.web import store
from release.web.accounts import Role
from release.web.blinding import is_blinded
from release.web.configuration import MB
from release.web.conversation.thread import attachment, takes_part
from release.web.extracts import extract_bytes
from release.web.guard import GuardedRoute, allow, public
from release.web.releases import dossier_on_offer, under_review, visible
from release.web.visit import Visit, Visiting

TYPES = {"pdf": "application/pdf", "zip": "application/zip", "csv": "text/csv", "json": "application/json"}
OTHER = "application/octet-stream"
FILE: dict[str, Any] = {"response_class": Response, "responses": {200: {"content": {OTHER: {}}}}}
router = APIRouter(route_class=GuardedRoute)


@router.get("/releases/{release_id}/data", **FILE)
@allow(*Role)
def download_release(visit: Visiting, release_id: str) -> Response:
    """The released folder, as a zip. Nobody gets it until the last role has signed."""
    record = visible(visit, release_id)
    files = released_files(visit.home, record)
    visit.record("downloaded", "release", record.release_id)
    return _zipped(record.release_id, files.items())


@router.get("/releases/{release_id}/extract.csv", **FILE)
@allow(Role.REVIEWER)
def download_extract(visit: Visiting, release_id: str) -> Response:
    """The very extract that would leave, or that left. While it is pending, it is for the review alone."""
    record = under_review(visit, release_id)
    data = extract_bytes(visit.home, record)
    visit.record("downloaded", "extract", record.release_id)
    mark = "" if record.state is State.RELEASED else "-not-released"
    return attached(f"{record.release_id}{mark}-extract.csv", data)


@router.get("/releases/{release_id}/report", **FILE)
@allow(Role.REVIEWER)
def download_report(visit: Visiting, release_id: str) -> Response:
    """The outgoing report that a reviewer signs, with the signatures so far."""
    record = under_review(visit, release_id)
    if REPORT not in record.files:
        raise NotAllowed("A refusal has no outgoing report. The full one is in the dossier.")
    report = frozen_files(visit.home, record)[REPORT]
    visit.record("downloaded", "outgoing report", record.release_id)
    return attached(f"{record.release_id}-{REPORT}", report)


@router.get("/releases/{release_id}/dossier/{name}", **FILE)
@allow(Role.REVIEWER)
def download_dossier_file(visit: Visiting, release_id: str, name: str) -> Response:
    """One file of the private dossier. Those with real identifiers need `serve --allow-identifiers`."""
    record = under_review(visit, release_id)
    if name not in record.dossier:
        raise HTTPException(404, "The dossier has no such file.")
    if name not in dossier_on_offer(visit, record):
        raise HTTPException(403, "This file can name patients, so it stays in the site's home. Ask the administrator.")
    data = dossier_file(visit.home, record, name)
    visit.record("downloaded", f"dossier {name}", record.release_id)
    return attached(f"{record.release_id}-private-{name}", data)


@router.get("/releases/{release_id}/attachments/{attachment_id}", **FILE)
@allow(Role.REQUESTER, Role.REVIEWER)
def download_attachment(visit: Visiting, release_id: str, attachment_id: str) -> Response:
    """A file that was attached to a message on this version of the request."""
    return attached(*attachment(visit, visible(visit, release_id), attachment_id))


@router.get(f"/{ANCHOR}", **FILE)
@public
def download_trust_anchor(visit: Visiting) -> Response:
    """The site's public certificate, against which a recipient verifies a release."""
    return attached(ANCHOR, visit.home.anchor.read_bytes())


@router.get("/ledger/entries", **FILE)
@allow(Role.ARCHIVIST)
def export_ledger(visit: Visiting, format: Literal["json", "csv"] = "json") -> Response:
    """Every entry, with its hash and signature."""
    pending = visit.home.ledger.releases(state=State.PENDING)
    if any(takes_part(visit, record) and is_blinded(visit, record) for record in pending):
        raise NotAllowed(
            "The ledger would show decisions of a blinded review that you take part in. "
            "Export it once that is over, or ask an archivist who takes no part."
        )
    visit.record("downloaded", "ledger")
    write = export.to_csv if format == "csv" else export.to_json
    return attached(f"ledger.{format}", write(visit.home.ledger.entries()))


def archive(visit: Visit, release_ids: Sequence[str], since: date | None, until: date | None) -> Response:
    """Dossiers are for reviewers, so an archive from the service never holds them."""
    chosen = decided(visit.home, release_ids, since, until)
    return _zipped(f"archive-{store.now():%Y%m%d-%H%M%S}", bag_files(visit.home, chosen, actor=visit.name))


def attached(name: str, data: bytes) -> Response:
    return Response(data, headers=_disposition(name), media_type=TYPES.get(name.rpartition(".")[2], OTHER))


def _zipped(folder: str, files: Iterable[tuple[str, bytes]]) -> Response:
    with ExitStack() as unless_whole:
        spool = unless_whole.enter_context(tempfile.TemporaryFile())
        with zipfile.ZipFile(spool, "w", zipfile.ZIP_DEFLATED) as packed:
            for name, data in files:
                packed.writestr(f"{folder}/{name}", data)
        unless_whole.pop_all()
    headers = _disposition(f"{folder}.zip") | {"Content-Length": str(spool.tell())}
    return StreamingResponse(_blocks(spool), headers=headers, media_type=TYPES["zip"])


def _blocks(spool: IO[bytes]) -> Iterator[bytes]:
    with spool:
        spool.seek(0)
        while block := spool.read(MB):
            yield block


def _disposition(name: str) -> dict[str, str]:
    spelt = f'filename="{name}"' if quote(name) == name else f"filename*=UTF-8''{quote(name)}"
    return {"Content-Disposition": f"attachment; {spelt}"}
