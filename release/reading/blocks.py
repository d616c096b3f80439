"""One block of a text file into columns: by Arrow when it is regular, else row by row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from release.reading.cells import PADDING, Cells
from release.reading.dialect import split
from release.reading.layout import filled
from release.reading.missing import NUMERIC_BLANKS

LINE = re.compile(rb"[^\r\n]*(?:\r\n|\r|\n)")


@dataclass
class Ragged(Exception):
    """A row, on this line of its block, whose fields do not match the header's."""

    line: int
    fields: int


def after_lines(block: bytes, count: int) -> int:
    return max((line.end() for line in islice(LINE.finditer(block), count)), default=0)


def count_lines(block: bytes) -> int:
    feeds = block.count(b"\n")
    return feeds + block.count(b"\r") - block.count(b"\r\n") if b"\r" in block else feeds


@dataclass
class BlockParser:
    """`width` counts every field of a regular row, and `needed` those up to the last that has a name."""

    delimiter: str
    width: int
    needed: int
    types: dict[int, pa.DataType]
    may_be_short: bool
    short_rows: int = field(default=0, init=False)

    def parse(self, block: bytes) -> list[Cells]:
        if columns := self._regular(block):
            return columns
        packed = re.sub(rb"(?m)^[ \t\r\n%b]*\n" % re.escape(self.delimiter.encode()), b"", block)
        if len(packed) < len(block) and (columns := self._regular(packed) if packed else self._row_by_row(packed)):
            return columns
        return self._row_by_row(block)

    def _regular(self, block: bytes) -> list[Cells] | None:
        quoted = b'"' in block
        if self.delimiter == " " or (quoted and self._has_odd_quotes(block)):
            return None
        for types in (self.types, dict.fromkeys(self.types, pa.string())):
            try:
                table = self._by_arrow(block, types)
            except pa.ArrowInvalid:
                continue
            if (quoted and len(table) != count_lines(block)) or _may_have_blank_rows(table.columns):
                return None
            return list(table.columns)
        return None

    def _has_odd_quotes(self, block: bytes) -> bool:
        last_line = block[block.rfind(b"\n", 0, -1) + 1 :]
        return bool(last_line.count(b'"') % 2) or f'{self.delimiter} "'.encode() in block

    def _by_arrow(self, block: bytes, types: dict[int, pa.DataType]) -> pa.Table:
        return arrow_csv.read_csv(
            pa.BufferReader(block),
            arrow_csv.ReadOptions(column_names=[str(place) for place in range(self.width)]),
            arrow_csv.ParseOptions(delimiter=self.delimiter),
            arrow_csv.ConvertOptions(
                column_types={str(place): kind for place, kind in types.items()},
                include_columns=[str(place) for place in types],
                null_values=["", *NUMERIC_BLANKS],
                check_utf8=False,
            ),
        )

    def _row_by_row(self, block: bytes) -> list[Cells]:
        rows, short_rows = [], 0
        for line, cells in split(block.decode(), self.delimiter):
            if len(cells) != self.width:
                if filled(cells[self.width :]) or (len(cells) < self.needed and not self.may_be_short):
                    raise Ragged(line, len(cells))
                short_rows += len(cells) < self.needed
                cells += [""] * (self.width - len(cells))
            rows.append(cells)
        self.short_rows += short_rows
        return [pa.chunked_array([[row[place] for row in rows]], pa.string()) for place in self.types]


def _may_have_blank_rows(columns: Sequence[Cells]) -> bool:
    blank = None
    for cells in sorted(columns, key=lambda cells: (cells.type == pa.string(), cells.null_count)):
        here = pc.equal(pc.utf8_trim(cells, PADDING), "") if cells.type == pa.string() else cells.is_null()
        blank = here if blank is None else pc.and_(blank, here)
        if not pc.any(blank).as_py():
            return False
    return True
