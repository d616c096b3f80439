"""Missing values: the usual spellings, the user's own codes, and codes that nobody declared."""

import numpy as np
import pyarrow.compute as pc

from audit.findings import counted
from audit.tables.cell_guard import NUMBER
from estimators.core.arrays import Floats
from release.reading.cells import Cells, among, blanked
from release.reading.column import Column
from release.reading.messages import listed, quoted

BLANKS = ("NA", ".", "N/A", "n/a", "#N/A", "#NA", "<NA>", "NaN", "nan", "NULL", "null", "\\N", "NaT")
# Stata and SAS have lettered missing values too.
NUMERIC_BLANKS: tuple[str, ...] = (*BLANKS, "na", "Na", "N/a", "NAN", "Null", "#NULL!", "._")
NUMERIC_BLANKS += tuple(f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ")
# Beside these, NA is North America.
REGIONS = {"EU", "AS", "AF", "SA", "OC", "AN", "LA", "EMEA", "APAC", "LATAM", "ROW"}
NINES = [10**digits - 1 for digits in range(1, 9)]
HIGH_CODES = {9, 99.9, 99.99, 999.9, 999.99, 9999.9, 88, 888, 8888, 77, 777, 7777}
HIGH_CODES |= {nines - step for nines in NINES[1:] for step in range(3)}
LOW_CODES = {-1, -2, -3, -7, -8} | {-code for code in HIGH_CODES}
MOST_CODES = 4


def without_codes(column: Column, cells: Cells) -> Cells:
    return _blank(column, cells, _declared(column)) if column.codes else cells


def without_numeric_blanks(column: Column, cells: Cells) -> Cells:
    return cells if pc.all(pc.ascii_is_decimal(cells)).as_py() else _blank(column, cells, NUMERIC_BLANKS)


def without_text_blanks(column: Column, cells: Cells) -> Cells:
    """In text, `NA` may be missing or a level, so the choice is said aloud."""
    found = pc.unique(cells.filter(among(cells, BLANKS))).to_pylist()
    if not found or column.codes == ():
        return cells
    if found == ["NA"] and 1 < len(levels := pc.unique(cells).drop_null()) <= len(REGIONS):
        others = set(levels.to_pylist()) - {"NA"}
        if others <= REGIONS:
            column.note(
                f"has 'NA', taken as a region like the others. If it is missing, set {column.as_missing('NA')}."
            )
            return cells
    kept = _blank(column, cells, BLANKS)
    column.note(
        f"has {listed(map(quoted, sorted(found)))} in {counted(kept.null_count - cells.null_count, 'row')}, taken as "
        f"missing. To keep such text as a level, set {column.options.missing_setting(column.name, [])}."
    )
    return kept


def without_numeric_codes(column: Column, values: Floats) -> Floats:
    """999 also stands for 999.0."""
    spellings = (code.replace("−", "-").replace(",", ".") for code in _declared(column))
    codes = [float(code) for code in spellings if NUMBER.fullmatch(code)]
    coded = np.isin(values, codes) if codes else np.zeros(0, bool)
    if not coded.any():
        return values
    kept = np.where(coded, np.nan, values)
    for code, count in zip(*np.unique(values[coded], return_counts=True), strict=True):
        column.account.setdefault("missing", {})[f"{code:.15g}"] = int(count)
        if isinstance(column.options.missing, tuple) and (kept < code).any() and (kept > code).any():
            column.note(
                f"has {code:.15g} in {counted(int(count), 'row')}, taken as missing although it lies among the other "
                f"values. If it is real, give {column.options.setting('missing')} for each column by itself."
            )
    return kept


def name_likely_codes(column: Column, values: Floats) -> bool:
    """Point out 999, -9 and their like where they stand apart from the rest, and say whether there were any."""
    found = _apart(values, HIGH_CODES)
    found += [-code for code in _apart(-values, {-code for code in LOW_CODES}, is_negated=True)]
    if found:
        counts = [f"{code:.15g} in {counted(int(np.count_nonzero(values == code)), 'row')}" for code in found]
        column.note(
            f"has {listed(counts)}, apart from its other values, and read as real. If that means missing, "
            f"set {column.as_missing(*(f'{code:.15g}' for code in found))}."
        )
    return bool(found)


def _declared(column: Column) -> tuple[str, ...]:
    """The user's codes. One may be given by its value label."""
    codes = column.codes or ()
    return codes + tuple(code for code, label in column.labels.items() if label in codes)


def _apart(values: Floats, codes: set[float], is_negated: bool = False) -> list[float]:
    """The run of codes at the top of the values, if a gap lies below it."""
    run: list[float] = []
    top = float(np.fmax.reduce(values, initial=-np.inf))
    while top in codes and len(run) < MOST_CODES:
        run.append(top)
        rest = values[values < top]
        if not len(rest):
            break
        top, bottom = float(rest.max()), float(rest.min())
        # A negative code among values that are otherwise never negative needs no gap, unless they are -1, 0 and 1.
        if is_negated and top <= 0 and (run[-1] > 3 or bottom < -3):
            return run
        # Follow-up and ages run up to the code without a break.
        if run[-1] > 3 and run[-1] - top > max(0.5 * (top - bottom), 0.25 * top, 3) and not (top in codes and top > 9):
            return run
    return []


def _blank(column: Column, cells: Cells, spellings: tuple[str, ...]) -> Cells:
    coded = among(cells, spellings)
    for entry in pc.value_counts(cells.filter(coded)).to_pylist():
        column.account.setdefault("missing", {})[entry["values"]] = entry["counts"]
    return blanked(cells, coded)
