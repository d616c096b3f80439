"""Stata, SPSS and SAS store a date as a number, and only its display format says from when and in what unit."""

import re
from typing import Literal

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimators.core.arrays import Floats
from release.reading.cells import Cells, as_floats, number_text
from release.reading.durations import duration_text
from release.reading.stored import as_cells

Unit = Literal["days", "seconds", "ms", "leap ms", "weeks", "months", "quarters", "halves", "duration", "clock", "own"]

# %ty holds the year itself, and %tg a plain count. %tb counts the days of a calendar kept in another file.
STATA: dict[str, Unit] = {"d": "days", "td": "days", "tc": "ms", "tC": "leap ms", "tw": "weeks", "tm": "months"}
STATA |= {"tq": "quarters", "th": "halves", "tb": "own"}
# WKDAY and MONTH show the numbers 1 to 7 and 1 to 12, and are no dates.
SPSS: dict[Unit, str] = {"seconds": "[AEJS]?DATE|QYR|MOYR|WKYR|DATETIME|YMDHMS", "duration": "[DM]?TIME"}
LANGUAGES = "EUR|AFR|CAT|CRO|CSY|DAN|DES|DEU|ENG|ESP|FIN|FRA|FRS|HUN|ITA|MAC|NLD|NOR|POL|PTG|RUS|SLO|SVE"
SAS: dict[Unit, str] = {
    "seconds": rf"DATETIME|DATEAMPM|MDYAMPM|DT(?:DATE|MONYY|WKDATX|YEAR|YYQC|WEEKV)|NLDATM\w*|(?:{LANGUAGES})DFDT"
    r"|(?:[BE]|IS)8601(?:D[NTXZ]|LX)|JDATEY?T\w*|YMDDTTM|ANYDTDTM",
    "clock": r"TIME|TIMEAMPM|TOD|HHMM|HOUR|MMSS|NLTIME|NLTIMAP|(?:[BE]|IS)8601(?:T[MXZ]|LZ)|JTIME\w*",
    "days": r"DATE|DAY|DOWNAME|(?:DDMMYY|MMDDYY|YYMMDD|MMYY|YYMM|YYQR?)[BCDNPS]?|JULDAY|JULIAN|PDJUL[GI]|MONNAME|MONTH"
    r"|MONYY|YYMON|QTRR?|WEEKDAT[EX]|WEEKDAY|(?:YY)?WEEK[UVW]|WORDDAT[EX]|YEAR|YYQZ|NENGO|J?NENGO\w*|MINGUO|HDATE"
    rf"|HEBDATE|NLDATE\w*|(?:[BE]|IS)8601DA|JDATE\w*|ANYDTDTE|(?:{LANGUAGES})DF(?:DD|DE|DN|DWN|MN|MY|WDX|WKX)",
}
DAY_SECONDS = 86_400
EPOCHS = {"SPSS": np.datetime64("1582-10-14"), "": np.datetime64("1960-01-01")}
MONTHS = {"months": 1, "quarters": 3, "halves": 6}
# Each of these months began after a leap second, which %tC counts.
LEAPS = "1972-07 1973 1974 1975 1976 1977 1978 1979 1980 1981-07 1982-07 1983-07 1985-07 1988 1990 1991 1992-07 1993-07"
LEAPS += " 1994-07 1996 1997-07 1999 2006 2009 2012-07 2015-07 2017"
FIRST, LAST = np.datetime64("0001-01-01"), np.datetime64("9999-12-31")


def unit_of(kind: str, display: str | None) -> Unit | None:
    """What a number with this display format counts; None if it is only a number."""
    if kind == "Stata":
        found = re.match(r"%[-~]?\d*(t.|d)", display or "")
        return STATA.get(found[1]) if found else None
    name = (display or "").upper().rstrip("0123456789.")
    return next((unit for unit, names in (SPSS if kind == "SPSS" else SAS).items() if re.fullmatch(names, name)), None)


def as_calendar_text(numbers: Cells, kind: str, unit: Unit) -> Cells:
    """ISO dates, or durations. A period is its first day, as in Stata. A number that is no date is marked as such."""
    values = as_floats(numbers.cast(pa.float64(), safe=False))
    absent = np.isnan(values)
    # SAS shows the time of day of a whole timestamp with the same formats.
    if unit == "duration" or (unit == "clock" and not (np.abs(values) > 1e8).any()):
        distinct, places = np.unique(np.nan_to_num(values), return_inverse=True)
        return pa.array(map(duration_text, distinct), pa.string()).take(pa.array(places, mask=absent))
    epoch = EPOCHS.get(kind, EPOCHS[""])
    seconds = np.round(_seconds(np.clip(np.nan_to_num(values), -1e15, 1e15), unit))
    first, last = ((day - epoch).astype(np.int64) * DAY_SECONDS for day in (FIRST, LAST + 1))
    wild = (seconds < first) | (seconds >= last)
    moments = epoch + np.where(wild, 0, seconds).astype("timedelta64[s]")
    text = as_cells(pa.array(moments, mask=absent))
    if unit == "months":
        text = pc.utf8_slice_codeunits(text, 0, 7)
    return pc.if_else(wild, pc.binary_join_element_wise(number_text(numbers), unit, " "), text) if wild.any() else text


def _seconds(values: Floats, unit: Unit) -> Floats:
    if unit in MONTHS or unit == "weeks":
        whole = np.clip(np.floor(values), -1e7, 1e7).astype(np.int64)
        # Stata's year has 52 weeks, of which the last is long.
        months, days = (whole // 52 * 12, whole % 52 * 7) if unit == "weeks" else (whole * MONTHS[unit], 0)
        starts = (np.datetime64("1960-01") + months).astype("datetime64[D]") + days
        return np.asarray((starts - EPOCHS[""]).astype(np.float64) * DAY_SECONDS)
    if unit == "leap ms":
        leaps = (np.array(LEAPS.split(), "datetime64[s]") - EPOCHS[""]).astype(np.float64)
        return values / 1000 - np.searchsorted(leaps + np.arange(len(leaps)), values / 1000)
    return values * {"days": DAY_SECONDS, "ms": 0.001}.get(unit, 1)
