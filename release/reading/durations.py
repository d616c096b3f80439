"""Lengths of time, as a spreadsheet shows them (36:00:00) and as pandas writes them (1 days 12:00:00)."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimators.core.arrays import Floats
from release.reading.cells import Cells, as_bools, as_floats, matching
from release.reading.column import Column
from release.reading.numbers import present

DURATION = (
    r"(?P<sign>-)?(?:(?P<days>\d+) (?:days?,? )?)?(?P<hours>\d+):(?P<minutes>[0-5]\d)"
    r"(?::(?P<seconds>[0-5]\d(?:\.\d+)?))?|(?P<whole>\d+) days?"
)
SECONDS = {"days": 86_400, "whole": 86_400, "hours": 3_600, "minutes": 60, "seconds": 1}


def duration_text(seconds: float) -> str:
    minutes, rest = divmod(round(abs(seconds), 3), 60)
    clock = f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{rest:06.3f}".removesuffix(".000")
    return f"-{clock}" if seconds < 0 else clock


def spells_durations(cells: Cells) -> bool:
    spellings = pc.unique(cells).drop_null()
    return bool(matching(spellings, DURATION).sum() * 2 > len(spellings))


def read_durations(column: Column) -> Floats:
    """In days."""
    cells = present(column)
    parts = pc.extract_regex(cells, f"^(?:{DURATION})$")
    if (unread := as_bools(cells.is_valid()) & as_bools(parts.is_null())).any():
        cure = column.as_missing(column.first(unread))
        raise column.fault(unread, f"which is not a duration like the others. Correct it, or set {cure}.")
    total = np.zeros(len(cells))
    for name, seconds in SECONDS.items():
        text = pc.struct_field(parts, name)
        total += seconds * as_floats(pc.if_else(pc.equal(text, ""), "0", text).cast(pa.float64()))
    column.account["read_as"] = "durations"
    return np.where(as_bools(pc.equal(pc.struct_field(parts, "sign"), "-")), -total, total) / SECONDS["days"]
