"""One cell's text as a day, in each order of day, month and year."""

import calendar
import re
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from audit.tables.digit_dates import CENTURIES
from estimators.core.arrays import Floats
from release.reading.cells import as_floats

EPOCH = date(1970, 1, 1).toordinal()
EXCEL_EPOCH = date(1899, 12, 30).toordinal() - EPOCH
FIRST_YEAR, LAST_YEAR = CENTURIES
LAST_SERIAL = 80_000
MID_MONTH = "15"
ORDERS = ("dmy", "mdy", "ymd")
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
YEAR, MONTH_NUMBER, MONTH_NAME = r"(?:18|19|20|21)\d\d", r"(?:0?[1-9]|1[0-2])", f"(?i:{'|'.join(MONTHS)})"
MONTH_ALONE = re.compile(
    rf"{YEAR}(?:[-/]|-?[mM]){MONTH_NUMBER}|{MONTH_NUMBER}[-/]{YEAR}|{MONTH_NAME}[-/., ]*{YEAR}|{YEAR}[-/ ]?{MONTH_NAME}"
)
# Loosely, what a date looks like when it is not a bare number.
DATE = (
    r"(?:[A-Za-z]{3,9},? )?(?:\d{1,4}[-/.] ?\d\d?[-/.] ?|\d{1,4}\w{0,2}[-/. ]*\pL{3,9}[-/., ]*"
    r"|\pL{3,9}[-. ]+\d\d?\w{0,2}[-, ]+)"
    rf"\d{{1,4}}(?:[ ,T:].*)?|{MONTH_ALONE.pattern}|{YEAR}\d{{4}}[T ]\d\d:?\d\d.*"
)


def days_of(text: str) -> list[float]:
    """The day that the text means in each order, NaN where it means none. A month alone means its middle."""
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
    months = [str(MONTHS[word]) for word in words if word in MONTHS]
    figures = [word for word in words if word.isascii() and word.isdigit()]
    if MONTH_ALONE.fullmatch(text):
        month, year = sorted([*months, *figures], key=len)
        return [_day(year, month, MID_MONTH)] * 3
    if (len(words), len(months), len(figures)) != (3, 1, 2):
        return [np.nan] * 3
    day, year = reversed(figures) if len(figures[0]) == 4 else figures
    return [_day(year, months[0], day)] * 3


def time_of_day(parts: pa.ChunkedArray) -> Floats:
    """The groups of `CLOCK` as a fraction of a day in UTC; NaN for a cell that gives no time."""

    def figure(name: str) -> Floats:
        text = pc.struct_field(parts, name)
        return as_floats(pc.if_else(pc.equal(text, ""), None, text).cast(pa.float64()))

    half = pc.ascii_lower(pc.struct_field(parts, "half")).fill_null("")
    zone, zone_minute, second = (np.nan_to_num(figure(name)) for name in ("zone", "zone_minute", "second"))
    hour = np.where(np.asarray(pc.equal(half, "")), figure("hour"), figure("hour") % 12)
    hour += 12 * np.asarray(pc.equal(half, "pm")) - zone
    minute = figure("minute") - np.copysign(zone_minute, zone)
    days: Floats = (hour * 3600 + minute * 60 + second) / 86400
    return days


def as_day(day: date) -> int:
    return day.toordinal() - EPOCH


def as_date(days: float) -> date:
    return date.fromordinal(int(days // 1) + EPOCH)


def spoken(days: float) -> str:
    day = as_date(days)
    return f"{day.day} {calendar.month_name[day.month]} {day.year}"


def _day(year: str, month: str, day: str) -> float:
    if len(year) not in (2, 4) or len(day) > 2:
        return np.nan
    this_year = date.today().year
    full_year = int(year) if len(year) == 4 else this_year - (this_year - int(year)) % 100
    try:
        return as_day(date(full_year, int(month), int(day)))
    except ValueError:
        return np.nan
