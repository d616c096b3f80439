"""Stata, SPSS and SAS files, with their value labels and declared missing values."""

import re
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyreadstat

from estimators.core.errors import InputError
from release.reading import limits
from release.reading.cells import Cells, number_text, tidy
from release.reading.decoding import WESTERN
from release.reading.display_formats import as_calendar_text, unit_of
from release.reading.grid import Grid
from release.reading.options import ReadOptions
from release.reading.source import Source
from release.reading.stored import as_cells
from release.reading.text import accented, checked_guess

FUNCTIONS = {"Stata": "read_dta", "SPSS": "read_sav", "SAS": "read_sas7bdat", "SAS transport": "read_xport"}
FAILURES = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError, LookupError, TypeError)
TRANSPORT_RECORD = 80
TRANSPORT_MEMBER = b"HEADER RECORD*******MEMB"


class Labelled:
    hint = ""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source, self.options, self.kind = source.unpacked(), options, source.format()
        if self.kind == "SAS transport":
            self._check_transport()
        self.encoding = options.encoding
        self.about = self._call(FUNCTIONS[self.kind], self.source, metadataonly=True)[1]
        # Stata took up Unicode with version 14, whose files are release 118.
        is_unicode = self.kind == "Stata" and re.search(rb"<release>(?:11[89]|12)", self.source.head)
        self.is_guessed = not (options.encoding or self.about.file_encoding or is_unicode)
        if self.is_guessed and not "".join(filter(None, self.about.column_names)).isascii():
            self.hint = f"If the names are garbled, set {options.setting('encoding')}."
        self.names = [name or "" for name in self.about.column_names]
        limits.enforce_shape(source.name, rows=self.about.number_rows or 0)

    def read(self, places: Sequence[int]) -> Grid:
        wanted = [self.names[place] for place in places]
        promised = 8 * (self.about.number_rows or 0) * len(wanted)
        limits.enforce_unpacked(self.source.name, self.source.size, promised, ratio=limits.COLUMNAR_PACKING_RATIO)
        data, about = self._call(FUNCTIONS[self.kind], self.source, usecols=wanted, disable_datetime_conversion=True)
        try:
            cells = {place: self._cells(data[name], name) for place, name in zip(places, wanted, strict=True)}
        except (*FAILURES, pa.ArrowException):
            raise self.source.damaged(self.kind) from None
        if len(cells[places[0]]) < (self.about.number_rows or 0):
            raise self.source.damaged(self.kind)
        facts = {"format": self.kind, "encoding": self.encoding or about.file_encoding}
        grid = Grid(cells, len(cells[places[0]]), facts, has_serials=False)
        labels = about.variable_value_labels or self._catalogue(grid)
        for place, name in zip(places, wanted, strict=True):
            unit = None if cells[place].type == pa.string() else unit_of(self.kind, about.original_variable_types[name])
            if unit == "own":
                grid.unusable[place] = (
                    "holds dates of a business calendar. Convert them with dofb(), and format them %td."
                )
            if unit is not None:
                cells[place] = pa.chunked_array([as_calendar_text(cells[place].combine_chunks(), self.kind, unit)])
            elif found := _labels(labels.get(name, {}), is_text=cells[place].type == pa.string()):
                grid.labels[place] = found
        grid.facts["value_labels"] = {self.names[place]: found for place, found in grid.labels.items()}
        if self.is_guessed:
            spellings = accented({self.names[place]: cells[place] for place in places})
            spellings += [text for found in grid.labels.values() for text in found.values() if not text.isascii()]
            if self.kind == "Stata" and _is_utf_8(spellings):  # Other programs write it into the old format.
                self.encoding, self.is_guessed = "utf-8", False
                return self.read(places)
            if self.kind == "Stata":  # The others are read as UTF-8, and refused if they are not.
                grid.notes += checked_guess(self.source.name, spellings, self.options)
        return grid

    def _call(self, function: str, source: Source, **settings: Any) -> Any:
        """pyreadstat turns the declared missing values of all three packages into blanks."""
        if self.encoding:
            settings["encoding"] = self.encoding.upper().replace("ISO8859", "ISO-8859")
        try:
            with source.open() as file, warnings.catch_warnings(action="ignore"):
                return getattr(pyreadstat, function)(file, output_format="dict", **settings)
        except FAILURES as error:
            if isinstance(error, UnicodeError) or "encoding" in str(error) or "character set" in str(error):
                raise InputError(
                    f"{source.name} holds text in an encoding that it does not declare. Name it with "
                    f"{self.options.setting('encoding')}, such as cp1252."
                ) from None
            raise source.damaged(self.kind) from None

    def _cells(self, values: Any, name: str) -> Cells:
        column = pa.array(values, from_pandas=True)
        if self.about.readstat_variable_types.get(name) == "float" and pa.types.is_floating(column.type):
            column = column.cast(pa.float32())
        cells = as_cells(column)
        if cells is None:
            raise self.source.damaged(self.kind)
        return pa.chunked_array([cells])

    def _catalogue(self, grid: Grid) -> dict[str, Any]:
        """SAS keeps its value labels in a catalogue beside the data."""
        path = self.source.content
        if not self.kind.startswith("SAS") or not isinstance(path, Path):
            return {}
        for catalogue in (path.with_suffix(".sas7bcat"), path.with_name("formats.sas7bcat")):
            if catalogue.is_file():
                grid.facts["catalogue"] = catalogue.name
                found = self._call("read_sas7bcat", Source(catalogue.name, catalogue))[1].value_labels
                formats = {_format_name(name): labels for name, labels in found.items()}
                used = self.about.original_variable_types
                return {name: formats.get(_format_name(used[name] or ""), {}) for name in used}
        return {}

    def _check_transport(self) -> None:
        """A transport file states no number of rows, so a cut or a second table would otherwise pass unseen."""
        if self.source.size % TRANSPORT_RECORD:
            raise self.source.damaged(self.kind)
        if sum(block.count(TRANSPORT_MEMBER) for block in self.source.blocks(TRANSPORT_RECORD << 16)) > 1:
            raise InputError(f"{self.source.name} holds several tables. Export the one that is wanted by itself.")


def _is_utf_8(spellings: list[str]) -> bool:
    """Whether text that was read in the Western code page is UTF-8, which no other text is by chance."""
    try:
        return bool("\n".join(spellings).encode(WESTERN).decode())
    except UnicodeError:
        return False


def _format_name(text: str) -> str:
    """A column may give its format a width, as in ARM8. No format's own name ends in a digit."""
    return text.upper().rstrip("0123456789.")


def _labels(labels: Mapping[Any, str], is_text: bool) -> dict[str, str]:
    """Labels by the text of their codes. Those of lettered missing values are of no use."""
    named = {code: tidy(label) for code, label in labels.items() if label and tidy(label)}
    if is_text:
        spelt = {tidy(code): label for code, label in named.items() if isinstance(code, str)}
    else:
        codes = [code for code in named if not isinstance(code, str) and np.isfinite(code)]
        spellings = number_text(pa.array(codes, pa.float64())).to_pylist()
        spelt = {spelling: named[code] for spelling, code in zip(spellings, codes, strict=True)}
    # Two codes that share a label are still two levels.
    uses = Counter(spelt.values())
    return {code: label if uses[label] == 1 else f"{label} ({code})" for code, label in spelt.items()}
