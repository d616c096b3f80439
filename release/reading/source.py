"""A file's bytes, on disk or in memory, packed or not, and the format that they show."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, BinaryIO

from estimators.core.errors import InputError
from release.reading import limits, zips
from release.reading.messages import suggestion

BLOCK_BYTES = 8 << 20
HEAD_BYTES = 4096
GZIP, ZIP = b"\x1f\x8b", b"PK\x03\x04"
SIGNATURES = {
    ZIP: "Excel",
    b"\xd0\xcf\x11\xe0": "Excel",
    b"PAR1\x15": "Parquet",
    b"<stata_dta>": "Stata",
    b"$FL2": "SPSS",
    b"$FL3": "SPSS",
    b"HEADER RECORD*******LIB": "SAS transport",
    bytes(12) + b"\xc2\xea\x81\x60": "SAS",
}
UNREAD = {
    b"%PDF": "a PDF",
    b"RDX": "an R data file",
    b"X\n\0\0": "an R data file",
    b"SQLite format": "a database",
    b"BZh9": "packed with bzip2",
    b"\xfd7zXZ": "packed with xz",
    b"\x28\xb5\x2f\xfd": "packed with zstd",
    b"7z\xbc\xaf": "packed with 7-Zip",
    b"ARROW1": "a Feather file",
    b"**COMPRESSED**": "a SAS CPORT file",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"version https://git-lfs": "a Git LFS pointer",
    b"<?xml": "XML",
    b"<html": "a web page",
    b"<!DOCTYPE": "a web page",
}
FORMATS = "Save the table as CSV, TSV, Excel, OpenDocument, Parquet, Stata, SAS or SPSS."


def opened(path: Path) -> BinaryIO:
    """Open a regular file, or say why not."""
    try:
        if path.is_file():
            return path.open("rb")
        if path.exists():
            raise InputError(f"{path} is not a regular file. Name a file on disk.")
        offer = suggestion(path.name, (other.name for other in path.parent.glob("*")))
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    raise InputError(f"{path}: there is no such file. {offer if offer.endswith('?') else 'Check the path.'}")


@dataclass(frozen=True)
class Source:
    name: str
    content: Path | bytes

    def open(self) -> BinaryIO:
        return io.BytesIO(self.content) if isinstance(self.content, bytes) else opened(self.content)

    @property
    def size(self) -> int:
        with self.open() as file:
            return file.seek(0, io.SEEK_END)

    @property
    def is_gzipped(self) -> bool:
        with self.open() as file:
            return file.read(2) == GZIP

    @cached_property
    def member(self) -> zipfile.ZipInfo | None:
        """The one table in a zip. None for any other file, a workbook included."""
        with self.open() as file:
            if file.read(len(ZIP)) != ZIP:
                return None
            try:
                members = zipfile.ZipFile(file).infolist()
            except zips.UNREADABLE:
                raise self.damaged("a workbook or a zip file") from None
        return None if zips.workbook_kind(members) else zips.only_table(self.name, members)

    @property
    def is_packed(self) -> bool:
        return self.is_gzipped or self.member is not None

    @property
    def head(self) -> bytes:
        return next(self.blocks(HEAD_BYTES), b"")

    def format(self) -> str:
        """The format by content, since a name such as export.xls often belongs to plain text."""
        limits.enforce(self.name, self.size, limits.FILE_BYTES, "bytes", "Keep only the columns in the study.")
        head = self.head
        for signature, kind in UNREAD.items():
            if head.startswith(signature):
                raise InputError(f"{self.name} is {kind}, which is not read. {FORMATS}")
        for signature, kind in SIGNATURES.items():
            if head.startswith(signature):
                return kind
        # Before version 13, Stata began with its release, byte order and file type.
        if len(head) > 3 and 102 <= head[0] <= 115 and head[1] <= 2 and head[2] == 1:
            return "Stata"
        return "text"

    def unpacked(self) -> "Source":
        return Source(self.name, b"".join(self.blocks())) if self.is_packed else self

    def damaged(self, kind: str) -> InputError:
        return InputError(
            f"{self.name} starts as {kind} but cannot be read: it is damaged, unfinished or protected by a password. "
            "Copy or save it again."
        )

    def blocks(self, size: int | None = None) -> Iterator[bytes]:
        member, unpacked = self.member, 0
        with self.open() as file:
            try:
                stream = self._unpacking(file)
                while block := stream.read(size or BLOCK_BYTES):
                    unpacked += len(block)
                    limits.enforce_unpacked(self.name, file.tell(), unpacked)
                    yield block
            except (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, RuntimeError):
                if member:
                    raise self.damaged("a zip file") from None
                raise InputError(f"{self.name} is a damaged or unfinished gzip file. Copy it again.") from None

    def _unpacking(self, file: BinaryIO) -> IO[bytes] | gzip.GzipFile:
        if self.member:
            return zipfile.ZipFile(file).open(self.member)
        return gzip.GzipFile(fileobj=file) if self.is_gzipped else file
