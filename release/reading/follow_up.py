"""Follow-up, from numbers or from dates."""

import numpy as np

from audit.settings import DAYS, TimeUnit
from estimators.arrays import Floats
from release.reading.cells import matching
from release.reading.column import Column
from release.reading.dates import read_dates, spells_dates
from release.reading.levels import read_measurements
from release.reading.messages import quoted
from release.reading.numbers import ANY_NUMBER, plain_numbers, present, read_numbers

# As Excel serials these are 1908, 1968 and 2009. As ages in days they are 8, 68 and 110 years.
EARLY_SERIAL, RECENT_SERIAL, PAST_ANY_AGE, LAST_SERIAL = 3_000, 25_000, 40_000, 80_000


def read_follow_up(
    time: Column, entry: Column | None, start: Column | None, unit: TimeUnit
) -> tuple[Floats, Floats | None]:
    """Exit and entry. Dates count from the start, or from entry when no start is named."""
    columns = [column for column in (time, entry, start) if column]
    numbers = [_numbers(column) for column in columns]
    origin, scale = start, 1.0
    if _are_dates(columns, numbers, start is not None):
        if len(columns) == 1:
            raise time.error(
                f"holds dates. Name the column of dates on which follow-up starts as {time.options.setting('start')}."
            )
        values, scale, origin = read_dates(columns), DAYS[unit], columns[-1]
        time.note(f"holds dates: follow-up is the {unit} since {quoted(columns[-1].name)}.")
    else:
        values = [read_measurements(column) for column in columns]
    for column, earlier in zip(columns[1:], values[1:], strict=True):
        if (reversed_rows := values[0] < earlier - 1e-8 * np.abs(earlier)).any():
            raise time.fault(
                reversed_rows,
                f"which is before its {quoted(column.name)} of {column.first(reversed_rows)}. "
                "Follow-up cannot end before its entry or start: correct or remove the row.",
            )
    if origin:
        values = [(each - values[-1]) / scale for each in values[:-1]]
    elif entry is None and (negative := values[0] < 0).any():
        cure = time.as_missing(time.first(negative))
        raise time.fault(negative, f"but a follow-up time cannot be negative. Correct it, or set {cure}.")
    return values[0], values[1] if len(values) > 1 else None


def _numbers(column: Column) -> Floats | None:
    """The known numbers, or None if the column spells out dates. A stray word is left to be named later."""
    column = column.quietly()
    if plain_numbers(column) is None:
        cells = present(column).drop_null()
        if spells_dates(cells):
            return None
        if not matching(cells, ANY_NUMBER).all():
            return np.zeros(1)
    values = read_numbers(column)
    return values[~np.isnan(values)]


def _are_dates(columns: list[Column], numbers: list[Floats | None], has_start: bool) -> bool:
    known = [values for values in numbers if values is not None and len(values)]
    if any(values is None for values in numbers):
        for column, values in zip(columns, numbers, strict=True):
            if values is not None and len(values) and 0 < np.median(values) < EARLY_SERIAL:
                dated = next(other for other, each in zip(columns, numbers, strict=True) if each is None)
                raise column.error(f"holds numbers, but {quoted(dated.name)} holds dates. Give both in the same way.")
        return True
    if not known:
        return False
    low, high = min(values.min() for values in known), max(values.max() for values in known)
    if low >= 18000101 and high <= 21991231:
        return True
    if low < EARLY_SERIAL or high > LAST_SERIAL:
        return False
    if has_start or (low > RECENT_SERIAL and high > PAST_ANY_AGE):
        return True
    if low > RECENT_SERIAL:
        columns[0].note(
            f"was read as numbers, though they may be Excel serial dates. If they are, name the column on which "
            f"follow-up starts as {columns[0].options.setting('start')}."
        )
    return False
