"""Dates that arrive as bare numbers: spelt out where their layout is plain, and refused where it is not."""

import re
from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np
import pyarrow.compute as pc

from audit.tables.digit_dates import CENTURIES, MOSTLY, Layout, count_from_an_epoch, layouts
from estimators.core.arrays import Floats
from estimators.core.errors import InputError
from release.reading.cells import Cells, rewritten
from release.reading.column import Column

PER_DAY = {"seconds": 864e2, "milliseconds": 864e5, "microseconds": 864e8, "nanoseconds": 864e11}
# Three years of seconds. No follow-up starts so late, but every recent date in seconds from an epoch is later.
EPOCH_COUNT = 1e8
MOST_JUDGED = 20_000
# These could be read in another way too, or name no day.
UNREAD = ("yM", "yJ", "YW", "YQ")


def distinct(*columns: Floats) -> Floats:
    values = np.concatenate([each[:: 1 + len(each) // MOST_JUDGED] for each in columns])
    return np.unique(values[~np.isnan(values)])


def layout_of(own: Floats, every: Floats) -> Layout | None:
    """A column's layout. All the columns together speak for one that has few values, such as a study's first day."""
    for values in (every, own):
        # A stray 0 or 99999999 among long dates is named later, and does not hide them.
        strict = next(layouts(values), None)
        if found := strict or next((one for one in layouts(values, 0.6) if one.fields.startswith("YMD")), None):
            if found.fields == "YW" and len(values) > 20 and Layout("YM").fits(values).mean() > 0.8:
                return Layout("YM")
            if len(own) and found.fits(own).mean() > 0.5:
                return found
    return None


def refuse_unread(column: Column, layout: Layout | None, values: Floats) -> None:
    """Stop at numbers that are dates of some kind, and whose differences would mean nothing."""
    if layout is not None and layout.fields in UNREAD:
        raise _unread(column, f"look like dates written {layout.name}")
    if layout is not None or not len(values):
        return
    if np.median(np.abs(values)) >= EPOCH_COUNT:
        raise column.error(
            f"holds numbers such as {values[-1]:.0f}, which look like moments counted from an epoch. Give their unit, "
            f"as with {column.options.setting('numeric_dates', 'seconds')}, or write them as dates. "
            f"If they are not dates, set {column.options.setting('numeric_dates', 'none')}."
        )
    years = values // 10 ** np.maximum(np.floor(np.log10(np.maximum(values, 1))) - 3, 0)
    opens_with_year = (years >= CENTURIES[0]) & (years <= CENTURIES[1])
    if len(values) >= 12 and np.mean(opens_with_year & (values >= 1e5)) >= MOSTLY:
        raise _unread(column, "begin with a year")
    hundredths = np.round(values % 1 * 100, 6)
    if len(values) >= 12 and (opens_with_year & (values < 1e4) & np.isin(hundredths, range(1, 13))).all():
        raise _unread(column, "look like months written YYYY.MM")


def look_like_dates(values: Floats) -> bool:
    """Whether a column that was not named as follow-up holds dates."""
    found = distinct(values)
    return len(found) >= 12 and (any(layouts(found)) or count_from_an_epoch(found))


def spelt_out(cells: Cells, layout: Layout) -> Cells:
    """The digits with marks between them, as other dates have. What does not fit stays as it is, to be named."""
    return rewritten(cells, pc.unique(cells).drop_null().to_pylist(), lambda text: _spelt(text, layout))


def counted_days(columns: Sequence[Floats], unit: str) -> list[Floats]:
    """The epoch need not be known, since only differences are used."""
    return [values / PER_DAY[unit] for values in columns]


def _spelt(text: str, layout: Layout) -> str:
    if re.fullmatch(r"\d\.\d+[eE]\+?\d\d?", text):
        text = f"{float(text):.0f}"
    digits = re.sub(r"[.,]0{1,2}$|[.,\s](?=\d{3})", "", text).zfill(sum(layout.widths))
    if not (digits.isascii() and digits.isdigit()) or len(digits) > sum(layout.widths) or not int(digits):
        return text
    ends = np.cumsum(layout.widths)
    parts = {
        field: digits[end - width : end] for field, end, width in zip(layout.fields, ends, layout.widths, strict=True)
    }
    if "C" in parts:
        parts = {"Y": str(1900 + int(parts.pop("C") + parts.pop("y")))} | parts
    if "J" in parts:
        year = max(int(parts["Y"]), 2)
        day = date(min(year, 9990), 1, 1) + timedelta(int(parts["J"]) - 1)
        return day.isoformat() if day.year == year else text
    written = "-".join(part for field, part in parts.items() if field in "YyMD")
    return f"{written} {parts['h']}:{parts.get('m', '00')}:{parts.get('s', '00')}" if "h" in parts else written


def _unread(column: Column, why: str) -> InputError:
    return column.error(
        f"holds numbers that {why}, and cannot be subtracted. Write them as YYYY-MM-DD or YYYY-MM. "
        f"If they are not dates, set {column.options.setting('numeric_dates', 'none')}."
    )
