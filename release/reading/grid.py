"""What the reader of each format gives: cells as they were stored, before anyone says what they mean."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from estimators.core.arrays import Bools
from release.reading.cells import Cells


@dataclass
class Grid:
    """Columns are keyed by their place in the header, and hold text, int64 or float64. Dates are ISO text.

    `decimal` is the mark that the file's text shows, and `usual_decimal` the one that its kind of file nearly always
    has. `respell` gives back the text of a column that was parsed as numbers for speed. `unusable` says why a
    column can be listed and copied, but not analysed. `undated` marks the rows that lack only the start of follow-up.
    """

    cells: dict[int, Cells]
    rows: int
    facts: dict[str, Any]
    locate: Callable[[int], str] = lambda row: f"row {row + 1}"
    notes: list[str] = field(default_factory=list)
    labels: dict[int, dict[str, str]] = field(default_factory=dict)
    decimal: str | None = None
    usual_decimal: str | None = "."
    respell: Callable[[int], Cells] | None = None
    has_serials: bool = True  # whether a bare number among dates can be a spreadsheet's
    unusable: dict[int, str] = field(default_factory=dict)
    undated: dict[str, Bools] = field(default_factory=dict)
    # Work that several readings of one column share.
    latest_numbers: dict[int, Cells | None] = field(default_factory=dict)
    tidied: dict[int, Cells] = field(default_factory=dict)


class Reader(Protocol):
    names: list[str]
    hint: str  # what to try when a column is not among the names

    def read(self, places: Sequence[int]) -> Grid: ...
