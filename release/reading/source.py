"""A file's bytes, on disk or in memory, packed or not, and the format that they show."""

import codecs
import gzip
import io
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from estimators.errors import InputError
from release.reading import limits
from release.reading.decoding import marked_encoding
from release.reading.messages import setting, suggestion

BLOCK_BYTES = 1 << 20
GZIP = b"\x1f\x8b"
SIGNATURES = {
    b"PK\x03\x04": "Excel",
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
    b"<?xml": "XML",
    b"<html": "a web page",
    b"<!DOCTYPE": "a web page",
}
FORMATS = "Save the table as CSV, TSV, Excel, Parquet, Stata, SAS or SPSS."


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

    @property
    def head(self) -> bytes:
        return next(self.blocks(), b"")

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
        return Source(self.name, b"".join(self.blocks())) if self.is_gzipped else self

    def blocks(self) -> Iterator[bytes]:
        gzipped, packed, unpacked = self.is_gzipped, self.size, 0
        with self.open() as file:
            stream = gzip.GzipFile(fileobj=file) if gzipped else file
            try:
                while block := stream.read(BLOCK_BYTES):
                    unpacked += len(block)
                    limits.enforce_unpacked(self.name, packed, unpacked)
                    yield block
            except (EOFError, zlib.error, gzip.BadGzipFile):
                raise InputError(f"{self.name} is a damaged or unfinished gzip file. Copy it again.") from None

    def text_blocks(self, encoding: str | None) -> Iterator[bytes]:
        """The text as UTF-8, in blocks of whole lines. Bytes of no known encoding pass as they are."""
        rest = b""
        for block in self._recoded(encoding):
            block = rest + block
            # A final \r is held back, since its \n may open the next block.
            end = (block.rfind(b"\n") + 1) or (block.rfind(b"\r", 0, -1) + 1)
            rest = block[end:]
            limits.enforce(self.name, len(rest), limits.LINE_BYTES, "bytes in one line", "Is it a table?")
            if end:
                yield block[:end]
        if rest:
            yield rest + b"\n"

    def encoding(self, declared: str | None) -> str | None:
        """A byte-order mark outranks the setting."""
        head = self.head
        return marked_encoding(head) or declared

    def _recoded(self, encoding: str | None) -> Iterator[bytes]:
        if encoding in (None, "utf-8", "utf-8-sig"):
            for number, block in enumerate(self.blocks()):
                yield block if number else block.removeprefix(codecs.BOM_UTF8)
            return
        try:
            yield from (text.encode() for text in codecs.iterdecode(self.blocks(), str(encoding)))
        except UnicodeError:
            raise InputError(
                f"{self.name} is not valid {encoding}. Name its true {setting('encoding')}, or save it as UTF-8."
            ) from None
