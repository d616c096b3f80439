"""A sheet is held as a full rectangle, so one far cell in a small file could exhaust the machine."""

import re
import zipfile
from collections.abc import Iterator
from typing import IO
from xml.parsers import expat

from estimators.core.errors import InputError
from release.reading import limits, zips
from release.reading.source import BLOCK_BYTES, FORMATS, Source

FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\b[^>]*? r=["']([A-Za-z]{1,7})(\d{1,10})["'][^>]*(?<!/)>""")
# In a binary workbook, the record that opens a row, and those of cells that hold something.
ROW_RECORD, CELL_RECORDS = 0, range(2, 12)


def check_size(source: Source) -> None:
    try:
        with source.open() as file, zipfile.ZipFile(file) as archive:
            parts = archive.infolist()
            if (kind := zips.workbook_kind(parts)) is None:
                raise InputError(f"{source.name} is a zip file inside another. Unpack it. {FORMATS}")
            zips.check_packing(source.name, parts)
            unpacked = sum(part.file_size for part in parts)
            limits.enforce_unpacked(source.name, source.size, unpacked, most=limits.WORKBOOK_BYTES)
            for part in parts:
                with archive.open(part) as stream:
                    cells = _extent(kind, part.filename.lower(), stream)
                cure = "Delete stray cells far from the table, or save it as CSV."
                limits.enforce(source.name, cells, limits.WORKBOOK_CELLS, "cells on a sheet", cure)
    except InputError:
        raise
    except (*zips.UNREADABLE, expat.ExpatError, IndexError):
        raise source.damaged("an Excel workbook") from None


def _extent(kind: str, name: str, stream: IO[bytes]) -> int:
    if kind == "ods":
        return _OpenDocument(stream).cells if name == "content.xml" else 0
    if kind == "xlsb":
        return (
            _binary_extent(stream.read()) if "sheets/" in name and name.endswith(".bin") and "index" not in name else 0
        )
    rows, columns, rest = 0, 0, b""
    while block := stream.read(BLOCK_BYTES):
        if cells := FILLED_CELL.findall(rest + block):
            letters, numbers = map(set, zip(*cells, strict=True))
            rows, columns = max(rows, *map(int, numbers)), max(columns, *map(_column_number, letters))
        rest = block[-200:]
    return rows * columns


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters.upper())))


def _binary_extent(data: bytes) -> int:
    row = rows = columns = 0
    for kind, first in _records(data):
        if kind == ROW_RECORD:
            row = first
        elif kind in CELL_RECORDS:
            rows, columns = max(rows, row + 1), max(columns, first + 1)
    return rows * columns


def _records(data: bytes) -> Iterator[tuple[int, int]]:
    """Each record's type and first four bytes. Its type and length are written seven bits to the byte."""
    at = 0
    while at < len(data):
        header = []
        for most in (2, 4):
            number = 0
            for shift in range(0, 7 * most, 7):
                number, at = number | (data[at] & 0x7F) << shift, at + 1
                if data[at - 1] < 0x80:
                    break
            header.append(number)
        yield header[0], int.from_bytes(data[at : at + min(4, header[1])], "little")
        at += header[1]


class _OpenDocument:
    """Rows and cells say how often they repeat. Every sheet is held at once, so `cells` is their sum."""

    def __init__(self, stream: IO[bytes]) -> None:
        self.earlier = self.row = self.column = self.rows = self.columns = 0
        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start
        parser.ParseFile(stream)

    @property
    def cells(self) -> int:
        return self.earlier + self.rows * self.columns

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "table:table":
            self.earlier, self.row, self.rows, self.columns = self.cells, 0, 0, 0
        elif tag == "table:table-row":
            self.row, self.column = self.row + abs(int(attributes.get("table:number-rows-repeated", 1))), 0
        elif tag.endswith("table-cell"):
            self.column += abs(int(attributes.get("table:number-columns-repeated", 1)))
            if any(name.startswith("office:") for name in attributes):
                self.rows, self.columns = self.row, max(self.columns, self.column)
