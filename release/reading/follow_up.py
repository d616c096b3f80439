"""Follow-up, from numbers, dates or durations."""

import numpy as np

from audit.findings import counted
from audit.policy.declared import DAYS, TimeUnit
from audit.tables.digit_dates import CENTURIES, Layout
from estimators.core.arrays import Floats
from release.reading import numeric_dates
from release.reading.categories import read_measurements
from release.reading.cells import matching
from release.reading.column import Column
from release.reading.date_spellings import LAST_SERIAL
from release.reading.dates import Moments, read_dates, spells_dates
from release.reading.durations import read_durations, spells_durations
from release.reading.messages import quoted
from release.reading.numbers import ANY_NUMBER, plain_numbers, present, read_numbers
from release.reading.stand_ins import OLDEST, YEAR

# As Excel serials these are 1908, 1968 and 2009. As ages in days they are 8, 68 and 110 years.
EARLY_SERIAL, RECENT_SERIAL, PAST_ANY_AGE = 3_000, 25_000, 40_000


def read_follow_up(
    time: Column, entry: Column | None, start: Column | None, unit: TimeUnit
) -> tuple[Floats, Floats | None]:
    """Exit and entry. Dates count from the start, or from entry when no start is named."""
    columns = [column for column in (time, entry, start) if column]
    origin, scale = start, DAYS[unit]
    if time.is_text and plain_numbers(time) is None and spells_durations(present(time.quietly())):
        values = [read_durations(column) for column in columns]
        time.note(f"holds durations in hours and minutes, which were read as {unit}.")
    elif (dated := _as_dates(columns, start is not None, unit)) is not None:
        values, origin = dated, columns[-1]
        time.note(f"holds dates: follow-up is the {unit} since {quoted(columns[-1].name)}.")
    else:
        values, scale = [read_measurements(column) for column in columns], 1.0
    for column, earlier in zip(columns[1:], values[1:], strict=True):
        if (reversed_rows := values[0] < earlier - 1e-8 * np.abs(earlier)).any():
            raise time.fault(
                reversed_rows,
                f"which is before its {quoted(column.name)} of {column.first(reversed_rows)}. "
                "Follow-up cannot end before its entry or start: correct or remove the row.",
            )
    if origin:
        if (undated := np.isnan(values[-1]) & ~np.isnan(values[0])).any():
            origin.grid.undated[origin.name] = undated
            origin.note(f"is missing in {counted(int(undated.sum()), 'row')}, where follow-up cannot be counted.")
        values = [each - values[-1] for each in values[:-1]]
    elif entry is None and (negative := values[0] < 0).any():
        cure = time.as_missing(time.first(negative))
        raise time.fault(negative, f"but a follow-up time cannot be negative. Correct it, or set {cure}.")
    return values[0] / scale, values[1] / scale if len(values) > 1 else None


def _as_dates(columns: list[Column], has_start: bool, unit: TimeUnit) -> list[Floats] | None:
    """Each column in days, if they are dates."""
    time, stated = columns[0], columns[0].options.numeric_dates
    numbers = [_numbers(column) for column in columns]
    known = [values for values in numbers if values is not None]
    layouts: list[Layout | None] = [None] * len(columns)
    if stated == "none" and len(known) == len(columns):
        return None
    is_counted = stated in numeric_dates.PER_DAY and len(known) == len(columns)
    for index, (column, values) in enumerate(zip(columns, numbers, strict=True)):
        if values is not None and not is_counted:
            own = numeric_dates.distinct(values)
            layouts[index] = layout = numeric_dates.layout_of(own, numeric_dates.distinct(*known))
            numeric_dates.refuse_unread(column, layout, own)
            if layout and layout.fields != "YMD":
                column.note(
                    f"holds numbers that were read as dates written {layout.name}. "
                    f"If they are not dates, set {column.options.setting('numeric_dates', 'none')}."
                )
    typical = [None if each is None or layout else _median(each) for each, layout in zip(numbers, layouts, strict=True)]
    if not is_counted and not _are_dates(columns, typical, has_start, unit):
        return None
    if len(columns) == 1:
        raise time.error(
            f"holds dates. Name the column of dates on which follow-up starts as {time.options.setting('start')}."
        )
    if is_counted:
        return numeric_dates.counted_days([read_measurements(column) for column in columns], str(stated))
    days = _in_order(columns, read_dates(columns, layouts))
    if (ancient := days[0] - days[-1] > (OLDEST + 10) * YEAR).any():
        raise columns[-1].fault(
            ancient,
            f"which is more than a lifetime before its {quoted(time.name)} of {time.first(ancient)}. "
            "One of them is a stand-in, or masks a great age: correct it, or remove the row.",
        )
    return days


def _in_order(columns: list[Column], moments: list[Moments]) -> list[Floats]:
    """A death dated on the day of an admission at 15:36 came after it, though midnight does not."""
    days = [moments[-1].days]
    for column, own, before in zip(columns[-2::-1], moments[-2::-1], moments[:0:-1], strict=True):
        slack = np.maximum(own.slack, before.slack * (before.slack > 1))
        if (rows := (own.days < days[0]) & (days[0] - own.days < slack)).any():
            column.note(
                f"is too coarse to show that it follows the row's earlier date in {counted(int(rows.sum()), 'row')}, "
                f"such as {quoted(column.first(rows))}. No time was counted between them."
            )
        days.insert(0, np.where(rows, days[0], own.days))
    return days


def _numbers(column: Column) -> Floats | None:
    """None if the column spells out dates. A stray word is left to be named later."""
    column = column.quietly()
    if plain_numbers(column) is None:
        cells = present(column).drop_null()
        if spells_dates(cells):
            return None
        if not matching(cells, ANY_NUMBER).all():
            return np.asarray(cells.filter(matching(cells, r"\d+(?:\.\d+)?")).cast("float64"))
    return read_numbers(column)


def _median(values: Floats) -> float:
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
            if value and not column.grid.has_serials:
                raise column.error(
                    f"holds numbers, but {quoted(dated.name)} holds dates. Give it a date format too, and save again."
                )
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
    elif has_start and unit != "years" and all(CENTURIES[0] + 100 <= value <= CENTURIES[1] - 100 for value in numbers):
        problem = f"and {quoted(columns[-1].name)} look like calendar years, so follow-up is in years, not {unit}."
        if not time.options.are_flags:  # A request's unit is printed on the release.
            raise time.error(f"{problem} Set `time_unit: years`, or else `numeric_dates: none`.")
        time.note(problem)
    return False
