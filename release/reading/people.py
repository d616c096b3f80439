"""Identifiers. They are text, so 001 is not 1, but no format's way of storing 17 makes it anything but "17"."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimators.core.arrays import Bools, Ints
from release.reading.cells import EXACT_INTEGERS, Cells, among, as_bools, as_floats, blanked, matching, rewritten
from release.reading.column import Column
from release.reading.missing import BLANKS
from release.reading.numbers import GROUPING

WHOLE_FLOAT = r"-?(?:0|[1-9]\d*)(?:[.,]0+)?"
# R writes 100000 as 1e+05, which is exact. A spreadsheet's 1.23457E+11 has lost its last digits.
EXACT_POWER = r"[1-9](?:\.\d+)?e\+(?:0[5-9]|1[0-4])"
ROUNDED_POWER = r"[1-9](?:[.,]\d+)?E\+\d\d"


def read_labels(column: Column) -> Cells:
    """Text that names a person or a set, null where blank."""
    if column.is_text and pc.all(pc.ascii_is_decimal(column.stored)).as_py() and not column.stored.null_count:
        return column.stored
    if column.stored.type == pa.float64() and not column.grid.respell:
        inexact = np.abs(as_floats(column.stored)) > EXACT_INTEGERS
        if inexact.any():
            raise column.fault(inexact, "too long to be stored exactly as a number. Export the column as text.")
    cells = column.text
    if pc.all(pc.ascii_is_alnum(cells)).as_py():
        return cells
    if (rounded := matching(cells, ROUNDED_POWER)).any():
        raise column.fault(rounded, "which a spreadsheet has rounded. Export the column again, as text.")
    if (powers := matching(cells, EXACT_POWER)).any():
        cells = rewritten(cells, pc.unique(cells.filter(powers)).to_pylist(), lambda text: f"{float(text):.0f}")
    absent = as_bools(cells.is_null()) | as_bools(among(cells, BLANKS))
    decimal = column.options.decimal_mark or column.grid.decimal or column.grid.usual_decimal
    marks = f"[{GROUPING['.']}{'' if decimal == '.' else '.'}]"
    if (absent | matching(cells, rf"0|[1-9]\d{{0,2}}(?:{marks}\d{{3}})*")).all():
        return pc.replace_substring_regex(cells, marks, "")
    if (absent | matching(cells, WHOLE_FLOAT)).all():
        return pc.replace_substring_regex(cells, r"[.,]0+$", "")
    return cells


def read_identifiers(column: Column, rows: Bools | None = None, repeats: bool = False) -> Cells:
    """If `rows` are marked, only they need an identifier. With `repeats`, several may share one."""
    cells = read_labels(column)
    numbers = _as_integers(cells)
    if numbers is not None and ((np.diff(numbers) > 0).all() or np.diff(np.sort(numbers)).all()):
        return cells
    rows = np.ones(len(cells), bool) if rows is None else rows
    absent = as_bools(blanked(cells, among(cells, BLANKS)).is_null()) & rows
    if absent.any():
        raise column.fault(absent, "but everyone needs an identifier. Fill it in, or remove the row.")
    if repeats:
        return cells.fill_null("")
    first = np.asarray(pc.index_in(cells, blanked(cells, pa.array(~rows))))
    repeated = (first != np.arange(len(cells))) & rows
    if repeated.any():
        earlier = column.grid.locate(int(first[np.argmax(repeated)]))
        raise column.fault(
            repeated,
            f"a duplicate of the identifier on {earlier}. The table needs one row per person. "
            "If the rows are a person's intervals of time, a request can say so with cohort.intervals: true.",
        )
    return cells.fill_null("")


def _as_integers(cells: Cells) -> Ints | None:
    """Sorting integers finds that none is repeated far sooner than hashing their text."""
    if cells.null_count or not pc.all(pc.ascii_is_decimal(cells)).as_py():
        return None
    try:
        return np.asarray(cells.cast(pa.int64()))
    except pa.ArrowInvalid:
        return None
