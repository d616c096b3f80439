"""Dates in their usual spellings, as days since 1970. Day and month are never guessed."""

import calendar
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from audit.findings import counted
from estimators.core.arrays import Bools, Floats, Ints
from release.reading.cells import Cells, as_floats, matching
from release.reading.column import Column
from release.reading.messages import quoted
from release.reading.numbers import ANY_NUMBER, present

EPOCH = date(1970, 1, 1).toordinal()
EXCEL_EPOCH = date(1899, 12, 30).toordinal() - EPOCH
# Dates outside these years stand for "unknown" or "still alive", as does the first day that a spreadsheet knows.
FIRST_YEAR, LAST_YEAR = 1800, 2199
LAST_SERIAL = 80_000
PLACEHOLDERS = [EXCEL_EPOCH, EXCEL_EPOCH + 1, EXCEL_EPOCH + 2]
MONTH_NAMES = "january february march april may june july august september october november december"
MONTHS = {name[:length]: month for month, name in enumerate(MONTH_NAMES.split(), 1) for length in (3, 4, 9)}
CLOCK = (
    r"^(?P<day>.*?\d)(?:(?:T|,? +|:)(?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d(?:\.\d+)?))?"
    r" ?(?P<half>[AaPp][Mm])? ?(?:Z|UTC|GMT|(?P<zone>[-+]\d\d):?(?P<zone_minute>\d\d)?)?)?$"
)
ALL_FIGURES = re.compile(r"(\d{1,4})([-/. ]) ?(\d{1,2})\2 ?(\d{1,4})", re.ASCII)
DAY_OR_MONTH_FIRST = re.compile(r"\d\d?[-/. ]+\d\d?[-/. ]+\d+", re.ASCII)
COMPACT = re.compile(r"((?:18|19|20|21)\d\d)(\d\d)(\d\d)(?:\.0+)?", re.ASCII)
SERIAL = re.compile(r"\d{3,5}(?:[.,]\d+)?", re.ASCII)
WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
# Loosely, what a date looks like when it is not a bare number.
DATE = (
    r"(?:[A-Za-z]{3,9},? )?(?:\d{1,4}[-/.] ?\d\d?[-/.] ?|\d{1,4}\w{0,2}[-/. ]*\pL{3,9}[-/., ]*"
    r"|\pL{3,9}[-. ]+\d\d?\w{0,2}[-, ]+)"
    r"\d{1,4}(?:[ ,T:].*)?"
)
ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class Dates:
    """A column's distinct days as written, each row's place among them, and what each day is in each order."""

    column: Column
    spellings: list[str]
    places: Ints
    clock: Floats
    readings: dict[str, Floats]

    @classmethod
    def of(cls, column: Column) -> "Dates":
        cells = present(column)
        clock = np.zeros(len(cells))
        if pc.any(pc.match_substring(cells, ":")).as_py():
            parts = pc.extract_regex(cells, CLOCK)
            cells, clock = pc.coalesce(pc.struct_field(parts, "day"), cells), _time_of_day(parts)
        distinct = pc.unique(cells).drop_null()
        spellings = distinct.to_pylist()
        days = np.array([_days(text) for text in spellings], np.float64).reshape(-1, len(ORDERS))
        places = np.asarray(pc.index_in(cells, distinct).fill_null(-1))
        return cls(column, spellings, places, clock, dict(zip(ORDERS, days.T, strict=True)))

    def rows(self, chosen: Bools) -> Bools:
        return np.append(chosen, False)[self.places]

    def shaped(self, shape: re.Pattern[str]) -> Bools:
        return np.array([bool(shape.fullmatch(text)) for text in self.spellings], dtype=bool)


def spells_dates(cells: Cells) -> bool:
    """Whether more than a stray few of the cells are written as dates."""
    counts = pc.value_counts(cells.drop_null())
    spellings, rows = counts.field("values"), np.asarray(counts.field("counts"))
    return bool(rows[matching(spellings, DATE) & ~matching(spellings, ANY_NUMBER)].sum() * 20 > rows.sum())


def read_dates(columns: Sequence[Column]) -> list[Floats]:
    """The columns share one order of day and month, so one that shows it settles the others."""
    every = [Dates.of(column) for column in columns]
    order = _order(every)
    for dates in every:
        _check(dates, order)
        dates.column.account["read_as"] = "dates"
        if not np.array_equal(dates.readings["dmy"], dates.readings["mdy"]):
            dates.column.account["date_order"] = order
    return [np.append(dates.readings[order], np.nan)[dates.places] + dates.clock for dates in every]


def _order(every: Sequence[Dates]) -> str:
    options = every[0].column.options
    if options.date_order:
        return options.date_order
    failures = {order: sum(int(np.isnan(dates.readings[order]).sum()) for dates in every) for order in ORDERS}
    best = min(ORDERS, key=lambda order: failures[order])
    # Most dates rule the wrong order out. If only a stray few do, they may be slips.
    slips = sum(int(dates.shaped(DAY_OR_MONTH_FIRST).sum()) for dates in every) // 20
    rivals = [order for order in ORDERS if order != best and failures[order] <= slips]
    for dates in every if not failures[best] else ():
        for rival in rivals:
            if (differ := np.abs(dates.readings[best] - dates.readings[rival]) > 0).any():
                one, other = (_spoken(dates.readings[order][np.argmax(differ)]) for order in (best, rival))
                raise dates.column.fault(
                    dates.rows(differ & (np.cumsum(differ) == 1)),
                    f"which may be {one} or {other}. Set {options.setting('date_order', best)} for the first, "
                    f"or {options.setting('date_order', rival)} for the second.",
                )
    return best


def _check(dates: Dates, order: str) -> None:
    column, days = dates.column, dates.readings[order]
    if (unread := np.isnan(days)).any():
        rows = dates.rows(unread)
        otherwise = any(not np.isnan(other[dates.places[np.argmax(rows)]]) for other in dates.readings.values())
        problem = f"is no date in the order {order} of the other dates" if otherwise else "is not a date"
        raise column.fault(rows, f"which {problem}. Correct it, or set {column.as_missing(column.first(rows))}.")
    limits = [date(year, 1, 1).toordinal() - EPOCH for year in (FIRST_YEAR, LAST_YEAR + 1)]
    if (rows := dates.rows((days < limits[0]) | (days >= limits[1]) | np.isin(days, PLACEHOLDERS))).any():
        cure = column.as_missing(column.first(rows))
        raise column.fault(rows, f"which looks like a stand-in for no date. Give the true date, or set {cure}.")
    _refuse_half_converted(dates, days)
    if (serials := dates.shaped(SERIAL)).any():
        example = int(np.argmax(serials))
        column.note(
            f"has Excel serial dates in {counted(int(dates.rows(serials).sum()), 'row')}: "
            f"{dates.spellings[example]} was read as {_spoken(days[example])}."
        )
    short = [index for index, text in enumerate(dates.spellings) if not re.search(r"\d{3}", text)]
    if short:
        earliest = min(short, key=lambda index: days[index])
        column.note(
            f"has two-digit years, read as the latest that are not in the future: the earliest date, "
            f"{quoted(dates.spellings[earliest])}, is {_spoken(days[earliest])}."
        )


def _refuse_half_converted(dates: Dates, days: Floats) -> None:
    """A spreadsheet of another country swaps day and month where it can, and leaves the other dates as text."""
    typed = dates.shaped(DAY_OR_MONTH_FIRST)
    if min(typed.sum(), (~typed).sum()) < 5:
        return
    early = np.array([date.fromordinal(int(day) + EPOCH).day <= 12 for day in days])
    if (early == ~typed).all():
        raise dates.column.fault(
            dates.rows(~typed),
            "but only days after the 12th are written as text: a spreadsheet has probably swapped day and month in "
            "the rest. Export the dates again, as YYYY-MM-DD.",
        )


def _days(text: str) -> list[float]:
    """The day that the text means in each order, NaN where it means none."""
    if found := ALL_FIGURES.fullmatch(text):
        first, _, second, third = found.groups()
        if len(first) == 4:
            return [_day(first, second, third)] * 3
        return [_day(third, second, first), _day(third, first, second), _day(first, second, third)]
    if found := COMPACT.fullmatch(text):
        return [_day(*found.groups())] * 3
    if SERIAL.fullmatch(text):
        serial = float(text.replace(",", "."))
        # A year by itself is not a day in 1905, nor is 999 a day in 1902.
        is_day = 999 < serial < FIRST_YEAR or LAST_YEAR < serial <= LAST_SERIAL
        return [serial + EXCEL_EPOCH if is_day else np.nan] * 3
    words = re.findall(r"[0-9]+|[^\W\d]+", re.sub(r"(?<=\d)(?:st|nd|rd|th)\b", "", WEEKDAY.sub("", text.lower())))
    months = [MONTHS[word] for word in words if word in MONTHS]
    figures = [word for word in words if word.isascii() and word.isdigit()]
    if (len(words), len(months), len(figures)) != (3, 1, 2):
        return [np.nan] * 3
    day, year = reversed(figures) if len(figures[0]) == 4 else figures
    return [_day(year, str(months[0]), day)] * 3


def _day(year: str, month: str, day: str) -> float:
    if len(year) not in (2, 4) or len(day) > 2:
        return np.nan
    this_year = date.today().year
    full_year = int(year) if len(year) == 4 else this_year - (this_year - int(year)) % 100
    try:
        return date(full_year, int(month), int(day)).toordinal() - EPOCH
    except ValueError:
        return np.nan


def _time_of_day(parts: pa.ChunkedArray) -> Floats:
    def figure(name: str) -> Floats:
        text = pc.struct_field(parts, name)
        return np.nan_to_num(as_floats(pc.if_else(pc.equal(text, ""), None, text).cast(pa.float64())))

    half = pc.ascii_lower(pc.struct_field(parts, "half")).fill_null("")
    hour = np.where(np.asarray(pc.equal(half, "")), figure("hour"), figure("hour") % 12)
    hour += 12 * np.asarray(pc.equal(half, "pm")) - figure("zone")
    minute = figure("minute") - np.copysign(figure("zone_minute"), figure("zone"))
    days: Floats = (hour * 3600 + minute * 60 + figure("second")) / 86400
    return days


def _spoken(days: float) -> str:
    day = date.fromordinal(int(days // 1) + EPOCH)
    return f"{day.day} {calendar.month_name[day.month]} {day.year}"
