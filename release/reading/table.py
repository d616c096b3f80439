"""The one way in for every table: a cohort, an upload or an extract made elsewhere."""

import importlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from audit.policy.declared import TimeUnit
from estimators.core.arrays import Bools, Floats
from estimators.core.errors import InputError
from release.reading import limits
from release.reading.categories import read_categories, read_covariate, read_measurements, read_plainly
from release.reading.cells import Cells, matching
from release.reading.column import Column
from release.reading.events import read_competing, read_events, read_flags
from release.reading.follow_up import read_follow_up
from release.reading.grid import Grid, Reader
from release.reading.header import Header
from release.reading.messages import quoted
from release.reading.missing import without_text_blanks
from release.reading.options import EVERY_COLUMN, ReadOptions
from release.reading.people import read_identifiers, read_labels
from release.reading.source import Source

RECORD_VERSION = 1
# format: (module in release.reading, class). Each is imported when needed, so that CSV pays for no other.
READERS = {
    "text": ("delimited", "Delimited"),
    "Excel": ("workbook", "Workbook"),
    "Parquet": ("parquet", "Parquet"),
    **dict.fromkeys(("Stata", "SPSS", "SAS", "SAS transport"), ("labelled", "Labelled")),
}


class Table:
    """A file's columns, each read as what the caller says it is. Missing is NaN. `notes` grows with each reading."""

    def __init__(self, header: Header, grid: Grid, places: dict[str, int], options: ReadOptions) -> None:
        self.name, self.columns, self.notes = header.file, tuple(places), grid.notes
        self._header, self._grid, self._options = header, grid, options
        codes = _missing_codes(header, options)
        self._columns = {
            place: Column(self.name, name, place, grid, options, codes.get(place, codes.get(None)))
            for name, place in places.items()
        }

    def __len__(self) -> int:
        return self._grid.rows

    def __contains__(self, name: str) -> bool:
        return name in self._header and self._header.place(name) in self._columns

    def where(self, row: int) -> str:
        """The file and line of a row counted from 0. It may read the file again, so it is for messages."""
        return f"{self.name}, {self._grid.locate(int(row))}"

    def record(self) -> dict[str, Any]:
        """How the file was read. It quotes cells, so it stays at the site."""
        settings = self._options.model_dump(mode="json", include=set(ReadOptions.model_fields), exclude_none=True)
        columns = {
            column.name: {"header": self._header.names[place], **column.account}
            for place, column in self._columns.items()
        }
        facts = {"version": RECORD_VERSION, "file": self.name, **self._grid.facts, "rows": len(self)}
        if self._options.file_names or self._options.factors:
            facts["mapped"] = {"columns": {**self._options.file_names}, "multiply": {**self._options.factors}}
        return facts | {"settings": settings, "columns": columns, "notes": list(self.notes)}

    def text(self, name: str) -> "pd.Series[Any]":
        column = self.column(name)
        column.account.setdefault("read_as", "text")
        return _series(without_text_blanks(column, read_labels(column)), name)

    def identifiers(self, name: str, rows: Bools | None = None, repeats: bool = False) -> "pd.Series[Any]":
        self.column(name).account["read_as"] = "identifiers"
        return _series(read_identifiers(self.column(name), rows, repeats), name)

    def numbers(self, name: str) -> Floats:
        values, factor = read_measurements(self.column(name)), self._options.factors.get(name)
        return values if factor is None else values * factor

    def categories(self, name: str) -> "pd.Series[Any]":
        return read_categories(self.column(name))

    def covariate(self, name: str, categorical: bool = False) -> "pd.Series[Any]":
        """Numbers, unless the column is declared categorical, is text, or has a label for every value."""
        values, factor = read_covariate(self.column(name), categorical), self._options.factors.get(name)
        return values if factor is None or values.dtype == "category" else values * factor

    def flags(self, name: str) -> Floats:
        return read_flags(self.column(name))

    def events(self, name: str, event_value: object | None = None) -> Floats:
        return read_events(self.column(name), event_value)

    def competing(self, name: str, event_value: object | None, censor_value: object | None = None) -> Floats:
        return read_competing(self.column(name), event_value, censor_value)

    def follow_up(
        self, time: str, entry: str | None = None, *, start: str | None = None, unit: TimeUnit = "days"
    ) -> tuple[Floats, Floats | None]:
        """Exit and entry times. Dates count from `start`; without one they count from entry, which is then None."""
        entered, started = (None if name is None else self.column(name) for name in (entry, start))
        for column in (self.column(time), entered, started):
            if column is not None:
                column.check_usable()
        return read_follow_up(self.column(time), entered, started, unit)

    @property
    def undated(self) -> dict[str, Bools]:
        """After `follow_up`, the rows whose time is missing only because this column, its start, is."""
        return self._grid.undated

    def plain(self) -> pd.DataFrame:
        """Every cell as text in its one spelling, and empty where missing."""
        return pd.DataFrame({name: _series(read_plainly(self.column(name)), name) for name in self.columns})

    def column(self, name: str) -> Column:
        return self._columns[self._header.place(name)]


def read_header(path: Path | str | bytes, options: ReadOptions | None = None, *, name: str = "") -> tuple[str, ...]:
    return _open(path, options or ReadOptions(), name)[1].named


def read_table(
    path: Path | str | bytes,
    columns: Sequence[str] | None = None,
    options: ReadOptions | None = None,
    *,
    name: str = "",
) -> Table:
    """The named columns of a file, or all of them. `name` is what messages call a file that is given as bytes."""
    options = options or ReadOptions()
    reader, header = _open(path, options, name)
    places = {column: header.place(column) for column in (header.distinct if columns is None else columns)}
    grid = reader.read(sorted(set(places.values())) or [0])
    if not grid.rows:
        raise InputError(f"{header.file} has column names but no rows. Check that the export finished.")
    if columns is None:
        places = {name: place for name, place in places.items() if not _is_idle(header, grid, place)}
    table = Table(header, grid, places, options)
    for column in columns or ():
        table.column(column).check_usable()
    return table


def _open(path: Path | str | bytes, options: ReadOptions, name: str) -> tuple[Reader, Header]:
    content = path if isinstance(path, bytes) else Path(path)
    source = Source(name or ("the table" if isinstance(content, bytes) else content.name), content)
    module, attribute = READERS[source.format()]
    reader: Reader = getattr(importlib.import_module(f"release.reading.{module}"), attribute)(source, options)
    limits.enforce_shape(source.name, columns=len(reader.names))
    header = Header(source.name, reader.names, reader.hint, options.file_names)
    if not header.named or (reader.hint and matching(pa.array(header.named), r"[-\d.,]+").all()):
        raise InputError(f"{source.name} has no row of column names. Add one above the data. {reader.hint}".strip())
    return reader, header


def _is_idle(header: Header, grid: Grid, place: int) -> bool:
    """Whether a column has no name, and is empty or only numbers the rows."""
    if place not in header.unnamed:
        return False
    cells = Column(header.file, "", place, grid, ReadOptions(), None).text
    if cells.null_count == len(cells):
        return True
    is_numbering = matching(cells, r"\d+").all() and pc.count_distinct(cells).as_py() == len(cells)
    if is_numbering and (place == 0 or header.names[place].startswith("__index")):
        grid.notes.append(f"{header.file}: left out {quoted(header.names[place])}, an unnamed column of row numbers.")
        return True
    return False


def _missing_codes(header: Header, options: ReadOptions) -> dict[int | None, tuple[str, ...]]:
    """The user's codes by column, with those for every other column under None."""
    if not isinstance(options.missing, dict):
        return {} if options.missing is None else {None: options.missing}
    shared = options.missing.get(EVERY_COLUMN)
    codes: dict[int | None, tuple[str, ...]] = {} if shared is None else {None: shared}
    for name, own in options.missing.items():
        if name != EVERY_COLUMN:
            codes[header.place(name)] = own and (*own, *(shared or ()))
    return codes


def _series(cells: Cells, name: str) -> "pd.Series[Any]":
    return pd.Series(pd.array(cells.cast(pa.large_string()), dtype="str"), name=name, copy=False)
