"""Excel and OpenDocument workbooks."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any

import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from estimators.core.errors import InputError
from release.reading.cells import Cells
from release.reading.durations import duration_text
from release.reading.grid import Grid
from release.reading.header import folded
from release.reading.layout import (
    FIGURE,
    FOOTER_ROWS,
    SAMPLE_ROWS,
    count_footer,
    decimal_shown,
    filled,
    find_header,
    footer_notes,
    header_hint,
)
from release.reading.messages import listed, quoted, suggestion
from release.reading.options import ReadOptions
from release.reading.sheet_size import check_size
from release.reading.source import Source

Row = tuple[int, list[Any]]  # the number that Excel shows, and the cells


class Workbook:
    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source, self.name, self.options, self.notes = source.unpacked(), source.name, options, list[str]()
        if source.head.startswith(b"PK"):
            check_size(self.source)
        with self._failing_clearly(), self.source.open() as file:
            self.sheet = self._choose(CalamineWorkbook.from_filelike(file))
            self.sample = [(line, _texts(cells)) for line, cells in islice(_rows(self.sheet), SAMPLE_ROWS + 1000)]
        self.titles = find_header(self.name, self.sample, options)
        self.header_row, self.names = self.sample[self.titles]
        self.hint = header_hint(options)

    def read(self, places: Sequence[int]) -> Grid:
        with self._failing_clearly():
            rows = list(islice(_rows(self.sheet), self.titles + 1, None))
        last = [_texts(cells) for _, cells in rows[-FOOTER_ROWS:]]
        count = count_footer(last, len(filled(self.names)), lambda word: sum(_opens(cells, word) for _, cells in rows))
        rows = rows[: len(rows) - count]
        lines = [line for line, _ in rows]
        facts = {"format": "Excel", "sheet": self.sheet.name, "header_row": self.header_row}
        decimal = self.options.decimal_mark or decimal_shown(self.sample) or "."
        return Grid(
            {place: _column([cells[place] for _, cells in rows], decimal) for place in places},
            len(rows),
            facts | {"title_rows": self.titles, "footer_rows": count},
            lambda row: f"sheet {quoted(self.sheet.name)}, row {lines[row]}",
            self.notes + footer_notes(self.name, last[len(last) - count :]),
            decimal=decimal_shown(self.sample),
        )

    def _choose(self, book: CalamineWorkbook) -> Any:
        sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
        names, wanted = [sheet.name for sheet in sheets], self.options.sheet
        if wanted is not None:
            numbered = {str(number): name for number, name in enumerate(names, 1)}
            found = (numbered | {folded(name): name for name in names}).get(folded(wanted))
            if found is None:
                raise InputError(f"{self.name} has no sheet {quoted(wanted)}. {suggestion(wanted, names)}")
            return book.get_sheet_by_name(found)
        names = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible]
        used = [name for name in names if book.get_sheet_by_name(name).height] if len(names) > 1 else names
        tables = [name for name in used if _has_figures(book.get_sheet_by_name(name))] if len(used) > 1 else used
        if not used:
            raise InputError(f"{self.name} has no visible sheet with anything on it. Check that it is the right file.")
        if len(tables) != 1:
            raise InputError(
                f"{self.name} has several sheets: {listed(map(quoted, used))}. "
                f"Name the one to read with {self.options.setting('sheet')}."
            )
        if len(used) > 1:
            self.notes.append(
                f"{self.name}: read the sheet {quoted(tables[0])}, the only one with a table of figures. "
                f"To read another, set {self.options.setting('sheet')}."
            )
        return book.get_sheet_by_name(tables[0])

    @contextmanager
    def _failing_clearly(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except BaseException as error:
            # A panic in the library's Rust arrives as an exception that cannot be imported.
            if isinstance(error, CalamineError | OSError | ValueError | OverflowError) or "Panic" in repr(type(error)):
                raise self.source.damaged("an Excel workbook") from None
            raise


def _rows(sheet: Any) -> Iterator[Row]:
    for line, cells in enumerate(sheet.iter_rows() if sheet.height else (), 1):
        if any(not isinstance(cell, str) or filled([cell]) for cell in cells):
            yield line, cells


def _opens(cells: list[Any], word: str) -> bool:
    return word in cells and filled(_texts(cells))[0] == word


def _has_figures(sheet: Any) -> bool:
    """Notes and codebooks are mostly words."""
    rows = (_texts(cells) for _, cells in islice(_rows(sheet), SAMPLE_ROWS))
    return sum(sum(bool(FIGURE.fullmatch(cell)) for cell in cells) > 1 for cells in rows) > 1


def _column(values: list[Any], decimal: str) -> Cells:
    if all(type(value) in (float, int) or value == "" for value in values):
        return pa.chunked_array([[None if value == "" else float(value) for value in values]], pa.float64())
    texts = [_text(value).replace(".", decimal) if type(value) is float else _text(value) for value in values]
    return pa.chunked_array([texts], pa.string())


def _texts(cells: list[Any]) -> list[str]:
    return [_text(cell) for cell in cells]


def _text(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, timedelta):
        return duration_text(value.total_seconds())
    if isinstance(value, float):
        return str(value).removesuffix(".0")
    return str(value.date() if isinstance(value, datetime) and value.time() == time() else value)
