"""Verifying the ledger, or an uploaded release or archive. A zip is never unpacked onto the disk."""

import stat
import zipfile
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from estimators.core.errors import InputError
from release.custody.inspection import inspect
from release.site.certificates import parse_anchors
from release.web.configuration import MB
from release.web.problems import without_paths
from release.web.uploads import Upload, harmless_name, refuse_past
from release.web.visit import Visit

MOST_MEMBERS = 100_000
# Unlike bzip2 and LZMA, these stop unpacking when the size that was asked for is reached.
METHODS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
UNREADABLE = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, ValueError, OSError)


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
        return Zipped(uploads[0], most)
    files = {upload.name: upload.file.read() for upload in uploads}
    if len(files) < len(uploads):
        raise InputError("Two of the files have the same name. Choose those of one release.")
    return files


class Zipped(Mapping[str, bytes]):
    """A zip's files, named from the one folder that holds them all, if there is one."""

    def __init__(self, upload: Upload, most: int) -> None:
        self._name = harmless_name(upload.name)
        try:
            self._zip = zipfile.ZipFile(upload.file)
        except UNREADABLE as error:
            raise self._damaged() from error
        members = [one for one in self._zip.infolist() if one.file_size or not one.filename.endswith("/")]
        refuse_past(self._name, sum(member.file_size for member in members), most)
        if len(members) > MOST_MEMBERS:
            raise InputError(f"{self._name} holds more than {MOST_MEMBERS:,} files. Use the terminal.")
        if any(one.compress_type not in METHODS or stat.S_ISLNK(one.external_attr >> 16) for one in members):
            raise InputError(f"{self._name} holds a link, or is packed in an unusual way. Zip the folder again.")
        top = members[0].filename.partition("/")[0] + "/" if members else ""
        top = top if all(member.filename.startswith(top) for member in members) else ""
        self._members = {member.filename.removeprefix(top): member for member in members}
        if len(self._members) < len(members):
            raise InputError(f"{self._name} holds two files of one name, so there is no telling which would be used.")

    def __getitem__(self, name: str) -> bytes:
        member = self._members[name]
        try:
            with self._zip.open(member) as file:
                return file.read(member.file_size)
        except UNREADABLE as error:
            raise self._damaged() from error

    def __contains__(self, name: object) -> bool:
        return name in self._members

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self._members))

    def __len__(self) -> int:
        return len(self._members)

    def _damaged(self) -> InputError:
        return InputError(f"{self._name} is damaged, has a password, or is not a zip. Copy it again.")
