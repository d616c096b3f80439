"""Numbers as people write them: decimal commas, marks between thousands, and typographic minus signs."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from audit.findings import counted
from estimators.core.arrays import Bools, Floats
from release.reading.cells import Cells, among, as_bools, as_floats, blanked, matching
from release.reading.column import Column
from release.reading.messages import quoted
from release.reading.missing import without_codes, without_numeric_blanks, without_numeric_codes
from release.reading.stand_ins import REDCAP

SPACES = " \u00a0\u2009\u202f"
GROUPING = {".": ",'’" + SPACES, ",": ".'’" + SPACES}
MARK_NAMES = {".": "point", ",": "comma"}
TRIAL_ROWS = 100


def pattern(decimal: str) -> str:
    """A number with this decimal mark. Thousands may be grouped in threes, or in the Indian way."""
    mark, group = re.escape(decimal), f"[{GROUPING[decimal]}]"
    whole = rf"\d+|[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return rf"[-+−–]?(?:(?:{whole})(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+−]?\d+)?"


ANY_NUMBER = f"{pattern('.')}|{pattern(',')}"
BOUND = rf"(?:[<>]=?|[≤≥])\s*(?:{ANY_NUMBER})|\d+\+"


def read_numbers(column: Column) -> Floats:
    """The column's numbers, NaN where missing. Any other text is an error."""
    numbers = plain_numbers(column)
    values = _spelt_numbers(column) if numbers is None else as_floats(numbers)
    if np.isinf(values).any():
        raise column.fault(np.isinf(values), "which is not a finite number. Correct it, or leave it blank.")
    return without_numeric_codes(column, values)


def _spelt_numbers(column: Column) -> Floats:
    cells, how = present(column), column.options.bounds
    bounded = matching(cells, BOUND) if how else np.zeros(0, bool)
    if not bounded.any():
        return as_floats(respelled(column, cells).cast(pa.float64()))
    bare = pc.if_else(bounded, pc.replace_substring_regex(cells, r"^[<>=≤≥\s]+|\+$", ""), cells)
    values = as_floats(respelled(column, bare).cast(pa.float64()))
    if how == "half":
        values[bounded & matching(cells, "[<≤].*") & (values > 0)] /= 2
    column.account["bounds"] = int(bounded.sum())
    column.note(
        f"has bounds in {counted(int(bounded.sum()), 'row')}, kept as numbers: "
        f"{quoted(column.first(bounded))} was read as {values[np.argmax(bounded)]:g}."
    )
    return values


def cure_for_words(column: Column, cells: Cells, rows: Bools) -> str:
    """Bounds are the extreme values, so to call them missing would bias the result."""
    words = pc.unique(cells.filter(rows))
    if matching(words[:1], BOUND).all():
        setting = column.options.setting
        return f"To keep such values, set {setting('bounds', 'limit')} or {setting('bounds', 'half')}"
    codes = [word for word in words[:1000].to_pylist() if word in REDCAP]
    return f"Correct it, or set {column.as_missing(*dict.fromkeys([column.first(rows), *codes]))}"


def present(column: Column) -> Cells:
    """The text of a column that should hold numbers or dates, null where missing."""
    return without_numeric_blanks(column, without_codes(column, column.text))


def plain_numbers(column: Column) -> Cells | None:
    """The numbers at once, when the file stores them as such or spells them as plain whole numbers."""
    cells, latest = column.stored, column.grid.latest_numbers
    if not column.is_text:
        return cells.cast(pa.float64(), safe=False)
    if column.place not in latest:
        latest.clear()
        latest[column.place] = None if _has(cells, ".") else as_numbers(cells)
    return latest[column.place]


def as_numbers(cells: Cells) -> Cells | None:
    """Text as floats, if it is nothing but plain numbers and the commonest blanks."""
    if pc.all(pc.ascii_is_decimal(cells)).as_py():
        return cells.cast(pa.float64())
    try:
        # A cast that fails is slow to say so, hence the trial on the first rows.
        for part in (cells[:TRIAL_ROWS], cells):
            floats = blanked(part, among(part, ("", "NA"))).cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    return floats


def respelled(column: Column, cells: Cells) -> Cells:
    """Numbers with a decimal point and nothing between thousands."""
    if not column.is_text or matching(cells, r"-?\d+").sum() == len(cells) - cells.null_count:
        return cells
    decimal = _decimal_mark(column, cells)
    column.account["decimal"] = decimal
    for old, new in (*((mark, "") for mark in GROUPING[decimal]), (",", "."), ("−", "-"), ("–", "-")):
        if _has(cells, old):
            cells = pc.replace_substring(cells, old, new)
    return cells


def _decimal_mark(column: Column, cells: Cells) -> str:
    known, options = as_bools(cells.is_valid()), column.options
    misfits = {mark: known & ~matching(cells, pattern(mark)) for mark in options.decimal_mark or ".,"}
    fitting = [mark for mark, rows in misfits.items() if not rows.any()]
    if not fitting:
        mark = min(misfits, key=lambda mark: int(misfits[mark].sum()))
        raise _misfit(column, cells, misfits[mark], mark)
    if options.decimal_mark or not (_has(cells, ",") or _has(cells, ".")):
        return fitting[0]
    if len(fitting) == 2:
        return _settled(column, cells)
    if fitting == [","] and column.grid.usual_decimal == ".":
        marked = as_bools(pc.match_substring(cells, ","))
        if column.grid.decimal == "." and marked.any():
            raise _misfit(column, cells, marked, ".")
        if marked.any():
            column.note(f"was read with a decimal comma, as in {quoted(column.first(marked))}.")
    return fitting[0]


def _settled(column: Column, cells: Cells) -> str:
    """Every mark stands before three digits, as in 1.234, which may be one and a bit or over a thousand."""
    mark, grid = "," if _has(cells, ",") else ".", column.grid
    marked = as_bools(pc.match_substring(cells, mark))
    # Hundreds without a mark, beside values that all have three digits after one, are how thousands look.
    like_thousands = matching(cells, r"[-+]?[1-9]\d\d").any()
    decimal = grid.decimal or (grid.usual_decimal if mark == "." or like_thousands else None)
    is_unusual = decimal != mark == grid.usual_decimal
    if decimal is None or (like_thousands if decimal == mark else is_unusual and not like_thousands):
        example = column.first(marked)
        raise column.fault(
            marked,
            f"which may be {example.replace(mark, '')} or {example.replace(mark, '.')}. "
            f"Set {column.options.setting('thousands', MARK_NAMES[mark])} for the first, or "
            f"{column.options.setting('decimal', MARK_NAMES[mark])} for the second.",
        )
    if decimal != mark:
        example = column.first(marked)
        column.note(f"was read with {quoted(mark)} between thousands: {example} is {example.replace(mark, '')}.")
    return decimal


def _misfit(column: Column, cells: Cells, rows: Bools, mark: str) -> Exception:
    words = rows & ~matching(cells, ANY_NUMBER)
    if words.any():
        return column.fault(words, f"which is not a number. {cure_for_words(column, cells, words)}.")
    return column.fault(
        rows,
        f"but the decimal mark is otherwise a {MARK_NAMES[mark]}. Correct it, or set "
        f"{column.options.setting('decimal')}.",
    )


def _has(cells: Cells, mark: str) -> bool:
    """Search the text's own buffers, which is many times quicker than asking cell by cell."""
    chunks = cells.chunks if isinstance(cells, pa.ChunkedArray) else [cells]
    held = (chunk.buffers()[2] for chunk in chunks)
    anywhere = any(buffer is not None and mark.encode() in buffer.to_pybytes() for buffer in held)
    return anywhere and bool(pc.any(pc.match_substring(cells, mark)).as_py())
