"""Follow-up, from numbers or from dates."""

import numpy as np

from audit.policy.declared import DAYS, TimeUnit
from estimators.core.arrays import Floats
from release.reading.categories import read_measurements
from release.reading.cells import matching
from release.reading.column import Column
from release.reading.dates import LAST_SERIAL, read_dates, spells_dates
from release.reading.messages import quoted
from release.reading.numbers import ANY_NUMBER, plain_numbers, present, read_numbers

# As Excel serials these are 1908, 1968 and 2009. As ages in days they are 8, 68 and 110 years.
EARLY_SERIAL, RECENT_SERIAL, PAST_ANY_AGE = 3_000, 25_000, 40_000


def read_follow_up(
    time: Column, entry: Column | None, start: Column | None, unit: TimeUnit
) -> tuple[Floats, Floats | None]:
    """Exit and entry. Dates count from the start, or from entry when no start is named."""
    columns = [column for column in (time, entry, start) if column]
    origin, scale = start, 1.0
    if _are_dates(columns, [_typical(column) for column in columns], start is not None, unit):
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


def _typical(column: Column) -> float | None:
    """The median number, or None if the column spells out dates. A stray word is left to be named later."""
    column = column.quietly()
    if plain_numbers(column) is None:
        cells = present(column).drop_null()
        if spells_dates(cells):
            return None
        if not matching(cells, ANY_NUMBER).all():
            return 0.0
    values = read_numbers(column)
    values = values[~np.isnan(values)]
    return float(np.partition(values, len(values) // 2)[len(values) // 2]) if len(values) else 0.0


def _are_dates(columns: list[Column], typical: list[float | None], has_start: bool, unit: TimeUnit) -> bool:
    """Numbers are judged by their medians, so that a stray 0 among dates is named and does not hide them."""
    time, numbers = columns[0], [value for value in typical if value is not None]
    if None in typical:
        dated = columns[typical.index(None)]
        for column, value in zip(columns, typical, strict=True):
            if value is not None and 0 < value < EARLY_SERIAL:
                raise column.error(f"holds numbers, but {quoted(dated.name)} holds dates. Give both in the same way.")
        return True
    if all(18000101 <= value <= 21991231 for value in numbers):
        return True
    may_be_serials = RECENT_SERIAL < numbers[0] <= LAST_SERIAL
    is_beyond_ages = len(numbers) > 1 and numbers[0] > PAST_ANY_AGE and numbers[1] > RECENT_SERIAL
    if may_be_serials and (has_start or is_beyond_ages):
        return True
    if may_be_serials:
        time.note(
            f"was read as numbers, though they may be Excel serial dates. If they are, name the column on which "
            f"follow-up starts as {time.options.setting('start')}."
        )
    elif has_start and numbers[0] > EARLY_SERIAL and unit in ("months", "years"):
        cure = time.options.setting("time_unit", "days")
        raise time.error(f"holds numbers too large to be {unit}. Write them as dates, or set {cure}.")
    return False
