"""Every file that leaves the service. Each is an attachment, named by the service, and recorded before it is sent."""

import tempfile
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from datetime import date
from typing import IO, Any, Literal

from fastapi import APIRouter, Response
from fastapi.responses import StreamingResponse
from starlette.exceptions import HTTPException

from release.custody.archive.bag import bag_files
from release.custody.archive.selection import decided
from release.custody.frozen import dossier_file, frozen_files, released_files
from release.custody.refusal import NotAllowed
from release.signing.manifest import REPORT
from release.site.ledger import export
from release.web import store
from release.web.accounts import Role
from release.web.configuration import MB
from release.web.guard import GuardedRoute, allow
from release.web.releases import under_review, visible
from release.web.visit import Visit, Visiting

TYPES = {"pdf": "application/pdf", "zip": "application/zip", "csv": "text/csv", "json": "application/json"}
OTHER = "application/octet-stream"
FILE: dict[str, Any] = {"response_class": Response, "responses": {200: {"content": {OTHER: {}}}}}
router = APIRouter(route_class=GuardedRoute)


@router.get("/releases/{release_id}/data", **FILE)
@allow(*Role)
def download_release(visit: Visiting, release_id: str) -> Response:
    """The released folder, as a zip. Until the last role has signed, nobody gets it."""
    record = visible(visit, release_id)
    files = released_files(visit.home, record)
    visit.record("downloaded", "release", record.release_id)
    return _zipped(record.release_id, files.items())


@router.get("/releases/{release_id}/report", **FILE)
@allow(Role.REVIEWER)
def download_report(visit: Visiting, release_id: str) -> Response:
    """The outgoing report that a reviewer signs, with the signatures so far."""
    record = under_review(visit, release_id)
    if REPORT not in record.files:
        raise NotAllowed("A refusal has no outgoing report. The full one is in the dossier.")
    report = frozen_files(visit.home, record)[REPORT]
    visit.record("downloaded", "outgoing report", record.release_id)
    return _attached(f"{record.release_id}-{REPORT}", report)


@router.get("/releases/{release_id}/dossier/{name}", **FILE)
@allow(Role.REVIEWER)
def download_dossier_file(visit: Visiting, release_id: str, name: str) -> Response:
    """One file of the private dossier."""
    record = under_review(visit, release_id)
    if name not in record.dossier:
        raise HTTPException(404, "The dossier has no such file.")
    data = dossier_file(visit.home, record, name)
    visit.record("downloaded", f"dossier {name}", record.release_id)
    return _attached(f"{record.release_id}-private-{name}", data)


@router.get("/ledger/entries", **FILE)
@allow(Role.ARCHIVIST)
def export_ledger(visit: Visiting, format: Literal["json", "csv"] = "json") -> Response:
    """Every entry, with its hash and signature."""
    visit.record("downloaded", "ledger")
    write = export.to_csv if format == "csv" else export.to_json
    return _attached(f"ledger.{format}", write(visit.home.ledger.entries()))


def archive(visit: Visit, release_ids: Sequence[str], since: date | None, until: date | None) -> Response:
    """Dossiers are for reviewers, so an archive from the service never holds them."""
    chosen = decided(visit.home, release_ids, since, until)
    return _zipped(f"archive-{store.now():%Y%m%d-%H%M%S}", bag_files(visit.home, chosen, actor=visit.name))


def _attached(name: str, data: bytes) -> Response:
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
    return {"Content-Disposition": f'attachment; filename="{name}"'}
