"""Verifying the ledger, or an uploaded release or archive. A zip is never unpacked onto the disk."""

from collections.abc import Mapping, Sequence
from typing import Any

from estimators.core.errors import InputError
from release.custody.inspection import inspect
from release.recipient.zipped import Zipped
from release.site.certificates import parse_anchors
from release.web.configuration import MB
from release.web.problems import without_paths
from release.web.uploads import Upload, harmless_name, refuse_past
from release.web.visit import Visit


def verify_ledger(visit: Visit) -> dict[str, Any]:
    problems = [without_paths(visit.home, problem) for problem in inspect(visit.home)]
    checkpoint = None if problems else str(visit.home.ledger.checkpoint())
    return {"verified": not problems, "problems": problems, "checkpoint": checkpoint}


def verify_upload(visit: Visit, uploads: Sequence[Upload], trust: Upload | None) -> dict[str, Any]:
    """The document that `poolgate verify --json` prints. Only `trust` is trusted, else this site's own anchor."""
    from release.custody.archive.bag_check import verify_bag  # pyHanko is slow to import.
    from release.custody.archive.contents import is_bag
    from release.recipient.verify import verify_files

    anchors = parse_anchors(trust.file.read(MB), harmless_name(trust.name)) if trust else [visit.home.trusted]
    files = _files(uploads, visit.options.unpacked_bytes)
    return (verify_bag(files, anchors) if is_bag(files) else verify_files(files, anchors)).to_dict()


def _files(uploads: Sequence[Upload], most: int) -> Mapping[str, bytes]:
    if not uploads:
        raise InputError("Choose a zip, or all the files of a release.")
    if len(uploads) == 1 and uploads[0].name.lower().endswith(".zip"):
        zipped = Zipped(name := harmless_name(uploads[0].name), uploads[0].file)
        refuse_past(name, zipped.size, most)
        return zipped
    files = {upload.name: upload.file.read() for upload in uploads}
    if len(files) < len(uploads):
        raise InputError("Two of the files have the same name. Choose those of one release.")
    return files
