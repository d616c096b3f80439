"""Categories: one spelling for each value, whichever format stored it."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from audit.tables.cell_guard import NUMBER
from estimators.core.arrays import Floats
from estimators.core.errors import InputError
from release.reading import limits
from release.reading.cells import (
    EXACT_INTEGERS,
    Cells,
    among,
    as_bools,
    as_floats,
    blanked,
    matching,
    number_text,
    rewritten,
)
from release.reading.column import Column
from release.reading.date_spellings import DATE
from release.reading.durations import DURATION
from release.reading.header import folded
from release.reading.messages import listed, quoted
from release.reading.missing import name_likely_codes, without_codes, without_numeric_codes, without_text_blanks
from release.reading.numbers import ANY_NUMBER, BOUND, cure_for_words, plain_numbers, present, read_numbers, respelled
from release.reading.numeric_dates import look_like_dates
from release.reading.stand_ins import REDCAP, name_masked, name_unknowns

PLAIN_INTEGER = r"0|-?[1-9]\d*"
# Read as numbers, these would lose their leading zeros or their last digits.
CODE = r"0\d+(?:\.\d*)?|\d{16,}"
MEASUREMENT = rf"(?:[<>≤≥~$€£]=?\s*)?(?:{ANY_NUMBER})\s*(?:[%°µa-zA-Z€/²][^\d]*\d?)?"
SPOILT_RANGE = r"\d\d?-[A-Z][a-z]{2}|[A-Z][a-z]{2}-\d\d|\d{4}-\d\d-\d\d"  # what becomes of 1-4 or 10-14
FEW_LEVELS = 12


def _canonical(column: Column) -> Cells:
    """Each cell as text: a label for its code, a number in its shortest spelling, and null where missing."""
    cells = present(column.quietly())
    if _are_numbers(cells):
        cells = _shortest(column, present(column))
    else:
        cells = without_text_blanks(column, without_codes(column, column.text))
        if _are_logical(cells):
            cells = pc.ascii_upper(cells)
    return rewritten(cells, list(column.labels), lambda code: column.labels[code]) if column.labels else cells


def read_plainly(column: Column) -> Cells:
    """Canonical text for the audit to judge. It will refuse a word among numbers, so the line is named here."""
    cells = _canonical(column)
    try:
        if column.is_text and not column.labels and not _are_numbers(cells):
            _refuse_stray_words(column, cells, "Correct it.")
    except InputError as error:
        column.grid.notes.append(str(error))
    return cells.fill_null("")


def read_categories(column: Column) -> "pd.Series[Any]":
    try:
        cells = _canonical(column)
    except InputError:  # Codes such as 1,2 and 1.3 need not be numbers to be categories.
        cells = without_text_blanks(column, without_codes(column, column.text))
    levels = pc.unique(cells).drop_null()
    numeric = matching(levels, r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?").all()
    keys = pa.table({"number": levels.cast(pa.float64()) if numeric else levels, "text": levels})
    levels = levels.take(pc.sort_indices(keys, [("number", "ascending"), ("text", "ascending")]))
    codes = np.asarray(pc.index_in(cells, levels).fill_null(-1))
    if len(levels) <= limits.LEVELS:
        _name_twins(column, levels.to_pylist())
        if 0 < (dated := matching(levels, SPOILT_RANGE)).sum() < len(levels):
            column.note(f"has the level {quoted(levels.filter(dated)[0])}: a spreadsheet may have made a date of it.")
        if numeric:
            name_likely_codes(column, np.append(as_floats(levels.cast(pa.float64())), np.nan)[codes])
    column.account.update(read_as="categories", levels=len(levels), missing_rows=cells.null_count)
    return pd.Series(pd.Categorical.from_codes(codes, pd.Index(levels.to_pandas(), dtype="str")), name=column.name)


def read_covariate(column: Column, categorical: bool) -> "pd.Series[Any]":
    values = None if categorical else _numbers_if_meant(column)
    if values is not None:
        if column.options.numeric_dates != "none" and look_like_dates(values):
            raise column.fault(
                ~np.isnan(values),
                "which looks like a date. Give a year, or the time from a fixed day. "
                f"If it is no date, set {column.options.setting('numeric_dates', 'none')}.",
            )
        return pd.Series(values, name=column.name, copy=False)
    series = read_categories(column)
    cure = "Group its values, or leave it out."
    limits.enforce(f"{column.file}: {quoted(column.name)}", len(series.cat.categories), limits.LEVELS, "levels", cure)
    if not categorical and not column.labels:
        name_unknowns(column, list(series.cat.categories))
    return series


def read_measurements(column: Column) -> Floats:
    """Numbers, with a word about any that look like codes."""
    values = read_numbers(column)
    column.account.update(read_as="numbers", missing_rows=int(np.count_nonzero(np.isnan(values))))
    if not name_likely_codes(column, values):
        name_masked(column, values)
    used = [code for code in column.labels if NUMBER.fullmatch(code) and float(code) in values]
    if labelled := [f"{code} ({column.labels[code]})" for code in used]:
        column.note(
            f"was read as numbers, the labelled {listed(labelled)} among them. "
            f"Declare any that mean missing with {column.options.setting('missing')}."
        )
    return values


def _numbers_if_meant(column: Column) -> Floats | None:
    """A few words among numbers are faults to name, and no reason to make a category of every number."""
    if column.labels:
        codes = pc.unique(present(column)).drop_null()
        if column.is_text or set(codes.to_pylist()) <= set(column.labels):
            return None
    if not column.is_text:
        return read_measurements(column)
    if plain_numbers(column) is None:
        cells = present(column.quietly())
        if _are_logical(cells):
            column.account["read_as"] = "true or false"
            return as_floats(pc.equal(pc.ascii_upper(present(column)), "TRUE").cast(pa.float64()))
        if not _are_numbers(cells):
            spellings = pc.unique(cells).drop_null()
            numeric = matching(spellings, ANY_NUMBER)
            if column.options.bounds and numeric.any() and (numeric | matching(spellings, BOUND)).all():
                return read_measurements(column)
            are_codes = numeric.any() and (numeric | as_bools(among(spellings, REDCAP))).all()
            _refuse_stray_words(column, cells, are_codes=bool(are_codes))
            _refuse_quantities(column, cells)
            return None
    if (padded := matching(column.stored[:1000], r"0\d+")).any():
        column.note(
            f"was read as numbers, though {quoted(column.first(padded))} looks like a code. "
            f"If it is one, list the column under {column.options.setting('categorical')}."
        )
    return read_measurements(column)


def _refuse_stray_words(column: Column, cells: Cells, cure: str = "", are_codes: bool = False) -> None:
    counts = pc.value_counts(cells.drop_null())
    spellings, rows = counts.field("values"), np.asarray(counts.field("counts"))
    numeric = matching(spellings, ANY_NUMBER)
    if are_codes or numeric.sum() > min((~numeric).sum(), FEW_LEVELS) or rows[numeric].sum() > 0.9 * rows.sum():
        words = as_bools(pc.is_in(cells, spellings.filter(~numeric)))
        cure = cure or (
            f"{cure_for_words(column, cells, words)}, "
            f"or list the column under {column.options.setting('categorical')} if its values are categories."
        )
        raise column.fault(words, f"among numbers. {cure}")


def _refuse_quantities(column: Column, cells: Cells) -> None:
    spellings, cure = pc.unique(cells).drop_null(), column.options.setting("categorical")
    if len(spellings) <= FEW_LEVELS:  # The patterns take longer to compile than a small file takes to read.
        return
    for kind, shape in (("a date", DATE), ("a time", DURATION), ("a number with a unit or sign", MEASUREMENT)):
        if matching(spellings, shape).sum() > max(FEW_LEVELS, len(spellings) / 2):
            rows = matching(cells, shape) & ~matching(cells, ANY_NUMBER)
            advice = cure_for_words(column, cells, rows) if matching(cells, BOUND)[rows].all() else "Give plain numbers"
            raise column.fault(rows, f"which looks like {kind}. {advice}, or list the column under {cure}.")


def _shortest(column: Column, cells: Cells) -> Cells:
    """1.0 becomes 1, unless spellings such as 250.1 and 250.10 tell two codes apart."""
    spellings = pc.unique(cells).drop_null()
    if matching(spellings, CODE).any() or (not column.codes and matching(spellings, PLAIN_INTEGER).all()):
        return cells
    cells = respelled(column, cells)
    values = without_numeric_codes(column, as_floats(cells.cast(pa.float64())))
    cells, distinct = blanked(cells, pa.array(np.isnan(values))), np.unique(values[~np.isnan(values)])
    if (np.abs(distinct) >= EXACT_INTEGERS).any():
        return cells
    if (distinct % 1).any() and len(distinct) < pc.count_distinct(cells).as_py():
        return cells
    return number_text(pa.array(values, from_pandas=True))


def _are_numbers(cells: Cells) -> bool:
    return bool(matching(pc.unique(cells).drop_null(), ANY_NUMBER).all())


def _are_logical(cells: Cells) -> bool:
    return cells.null_count < len(cells) and bool(matching(pc.unique(cells).drop_null(), "(?i:true|false)").all())


def _name_twins(column: Column, levels: list[str]) -> None:
    """Levels that differ only in case stay apart, as genotypes must. Spaces at either end never tell two apart."""
    alike = defaultdict(list)
    for level in levels:
        alike[folded(level).replace(" ", "")].append(level)
    if twins := [" and ".join(map(quoted, group)) for group in alike.values() if len(group) > 1]:
        column.note(
            f"has levels that differ only in case or spaces, which were kept apart: {listed(twins)}. "
            "If they mean the same, correct the file."
        )
    spellings = set(pc.unique(column.stored).to_pylist()) if column.is_text else set()
    if padded := sorted(text for text in spellings - set(levels) if text and text.strip() in spellings & set(levels)):
        column.note(
            f"has levels that differ only in spaces at the ends, which were merged: {listed(map(quoted, padded))}."
        )
