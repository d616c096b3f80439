"""Small operations on whole arrays of cells."""

import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimators.core.arrays import Bools, Floats

Cells = Any  # an Arrow array, chunked or not; Arrow ships no types

# White space, and the invisible padding that exports and web pages leave.
PADDING = " \t\r\n\v\f\0\x1a\u00a0\u2007\u2009\u200b\u202f\u3000\ufeff"
EXACT_INTEGERS = 2**53


def tidy(text: str) -> str:
    """Trimmed, with accents composed and one kind of line end, so that text which looks the same is the same."""
    return unicodedata.normalize("NFC", text.strip(PADDING)).replace("\r\n", "\n").replace("\r", "\n")


def tidied(cells: Cells) -> Cells:
    """Every cell made tidy; a blank one becomes null."""
    if pc.all(pc.ascii_is_alnum(cells)).as_py():
        return cells
    cells = pc.utf8_trim(cells, PADDING)
    unusual = pc.invert(pc.ascii_is_printable(cells))
    if pc.any(unusual).as_py():
        cells = rewritten(cells, pc.unique(cells.filter(unusual)).to_pylist(), tidy)
    return blanked(cells, pc.equal(cells, ""))


def rewritten(cells: Cells, spellings: list[str], rewrite: Callable[[str], str]) -> Cells:
    """The cells, with a function applied to a few distinct spellings among them."""
    found = pc.index_in(cells, pa.array(spellings, cells.type))
    return pc.coalesce(pc.take(pa.array(map(rewrite, spellings), cells.type), found), cells)


def blanked(cells: Cells, where: Cells) -> Cells:
    return pc.if_else(where, pa.scalar(None, cells.type), cells) if pc.any(where).as_py() else cells


def among(cells: Cells, spellings: Iterable[str]) -> Cells:
    return pc.is_in(cells, pa.array(list(spellings), cells.type))


def matching(cells: Cells, pattern: str) -> Bools:
    """Which cells match the pattern from end to end."""
    return as_bools(pc.match_substring_regex(cells, f"^(?:{pattern})$"))


def as_bools(mask: Cells) -> Bools:
    return np.asarray(mask.fill_null(False), dtype=np.bool_)


def number_text(numbers: Cells) -> Cells:
    """The shortest text that gives each number back, a whole number without a point."""
    if pa.types.is_integer(numbers.type):
        return numbers.cast(pa.string())
    whole = pc.and_(pc.equal(pc.floor(numbers), numbers), pc.less(pc.abs(numbers), 1e18))
    if pc.all(whole, min_count=0).as_py():
        return numbers.cast(pa.int64(), safe=False).cast(pa.string())
    integers = pc.if_else(whole, numbers, None).cast(pa.int64(), safe=False)
    return pc.coalesce(integers.cast(pa.string()), numbers.cast(pa.string()))


def as_floats(numbers: Cells) -> Floats:
    values: Floats = np.asarray(numbers.to_numpy(zero_copy_only=False), np.float64)
    return values if values.flags.writeable else values.copy()
