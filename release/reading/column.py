"""One column's cells, with what is needed to say where a fault lies."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from audit.tables.cell_guard import unguard
from estimators.core.arrays import Bools
from estimators.core.errors import InputError
from release.reading.cells import Cells, number_text, rewritten, tidied
from release.reading.grid import Grid
from release.reading.messages import quoted
from release.reading.options import ReadOptions


@dataclass(frozen=True)
class Column:
    """`codes` are the user's codes for a missing value, and are None when there is no such setting."""

    file: str
    name: str
    place: int
    grid: Grid
    options: ReadOptions
    codes: tuple[str, ...] | None
    account: dict[str, Any] = field(default_factory=dict)

    @property
    def stored(self) -> Cells:
        return self.grid.cells[self.place]

    @property
    def is_text(self) -> bool:
        return bool(self.stored.type == pa.string())

    @property
    def labels(self) -> Mapping[str, str]:
        return self.grid.labels.get(self.place, {})

    @property
    def text(self) -> Cells:
        """The cells trimmed, a blank one null, and without the wrapping that keeps a spreadsheet from changing them."""
        if self.place not in self.grid.tidied:
            cells = tidied(self._written())
            if pc.any(pc.starts_with(cells, "=")).as_py():
                cells = tidied(pc.replace_substring_regex(cells, '^="([^"]*)"$', r"\1"))
            guarded = pc.starts_with(cells, "'")
            if pc.any(guarded).as_py():
                cells = rewritten(cells, pc.unique(cells.filter(guarded)).to_pylist(), unguard)
            self.grid.tidied[self.place] = cells
        return self.grid.tidied[self.place]

    def _written(self) -> Cells:
        if self.is_text:
            return self.stored
        return self.grid.respell(self.place) if self.grid.respell else number_text(self.stored)

    def check_usable(self) -> None:
        if why := self.grid.unusable.get(self.place):
            raise self.error(why)

    def quietly(self) -> "Column":
        """The same column, for a trial whose notes are thrown away."""
        return replace(self, grid=replace(self.grid, notes=[]), account={})

    def note(self, text: str) -> None:
        note = f"{self.file}: {quoted(self.name)} {text}"
        if note not in self.grid.notes:
            self.grid.notes.append(note)

    def error(self, text: str) -> InputError:
        return InputError(f"{self.file}: {quoted(self.name)} {text}")

    def first(self, rows: Bools) -> str:
        return str(self.text[int(np.argmax(rows))].as_py() or "")

    def fault(self, rows: Bools, problem: str) -> InputError:
        """An error that names the first of the rows and its cell, and counts the others."""
        row, others = int(np.argmax(rows)), int(np.count_nonzero(rows)) - 1
        cell = f"holds {quoted(self.first(rows))}" if self.first(rows) else "is blank"
        more = f" (and {others:,} more like it)" if others else ""
        return InputError(f"{self.file}, {self.grid.locate(row)}: {quoted(self.name)} {cell}{more}, {problem}")

    def as_missing(self, *codes: str) -> str:
        """The setting that adds these codes to the column's missing ones."""
        return self.options.missing_setting(self.name, [*(self.codes or ()), *codes])
