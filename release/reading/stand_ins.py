"""Values that stand for "unknown" or hide the truth, and that nobody declared."""

import re
from datetime import date

import numpy as np

from audit.findings import counted
from audit.tables.identifier_scan import name_words
from estimators.core.arrays import Bools, Floats
from release.reading.column import Column
from release.reading.date_spellings import EXCEL_EPOCH, FIRST_YEAR, LAST_YEAR, as_day, spoken
from release.reading.messages import listed, quoted

YEAR = 365.25
# The first days that a spreadsheet knows.
NEVER_REAL = [EXCEL_EPOCH, EXCEL_EPOCH + 1, EXCEL_EPOCH + 2]
# The zeros of Stata, SAS, Unix and old Macs; UK Biobank's codes; and the last days of short calendars.
USUAL = "1960-01-01 1970-01-01 1969-12-31 1904-01-01 1901-01-01 1902-02-02 1903-03-03 1909-09-09 1911-11-11 2037-07-07"
USUAL += (
    " 1999-09-09 2038-01-19 2049-12-31 2050-01-01 2079-06-06 2099-01-01 2099-09-09 2099-12-31 2100-01-01 1800-01-01"
)
USUAL_DAYS = [as_day(date.fromisoformat(text)) for text in USUAL.split()]
OLDEST, MOST_STAND_INS = 122, 4
# The missing-data codes that REDCap offers, which are HL7's.
REDCAP = "NI INV UNK NASK ASKU NAV MSK NAVU NP QS QI TRC UNC DER PINF NINF OTH".split()  # noqa: SIM905
UNKNOWN = re.compile(
    r"(?i)unk(?:nown)?|missing|n\.?[dk]\.?|n/[dk]|refused|declined|do(?:n['’]t| not) know|not (?:known|done|recorded"
    r"|available|measured|asked|stated|applicable)|[-–—?*]+"
)


def stand_in_days(column: Column, days: Floats, rows: Floats) -> Bools:
    """Which of a column's distinct days cannot be meant. `rows` counts each. A doubtful one gets a note."""
    first, last = (as_day(date(year, 1, 1)) for year in (FIRST_YEAR, LAST_YEAR + 1))
    found = (days < first) | (days >= last) | np.isin(days, NEVER_REAL)
    usual, today = np.isin(days, USUAL_DAYS), as_day(date.today())
    others = days[~found & ~usual]
    if not len(others):
        return np.asarray(found)
    # Dates that were shifted on purpose are all in the future, and then the future tells nothing.
    apart = usual & ((days < others.min() - 2 * YEAR) | (days > min(others.max() + 2 * YEAR, max(today, others.max()))))
    future = (days > today + 1) & (np.median(others) < today)
    if future.any():
        apart |= future & (days > others[others < today].max() + 5 * YEAR)
    if column.codes != ():
        found |= apart
    typical = float(np.median(rows))
    doubtful = ~found & (apart | future | (usual & (rows >= max(5, 10 * typical))) | _piled_apart(days, rows, found))
    if doubtful.any():
        heaps = [
            f"{spoken(day)} in {counted(int(n), 'row')}" for day, n in zip(days[doubtful], rows[doubtful], strict=True)
        ]
        column.note(
            f"has {listed(heaps, MOST_STAND_INS)}, read as real. If that stands for no date, "
            f"declare it with {column.options.setting('missing')}."
        )
    return np.asarray(found)


def name_masked(column: Column, values: Floats) -> None:
    """Sources hide the oldest ages behind 300 or so. Such a heap, far above the rest, drags a coefficient to zero."""
    top = float(np.fmax.reduce(values, initial=-np.inf))
    if top <= OLDEST:
        return
    is_age = bool(re.search(r"\b(?:age|alter|edad)(?:\b|at|dx|yr|year)", name_words(column.name)))
    far = values > OLDEST if is_age else values == top
    count = int(np.count_nonzero(far))
    if count < (1 if is_age else 3) or count > len(values) / 2 or len(rest := values[~far & ~np.isnan(values)]) < 10:
        return
    least, highest, width = values[far].min(), rest.max(), np.ptp(rest)
    is_apart = least - highest > 25 and np.median(rest) > 15 if is_age else least - highest > 2 * width
    if is_apart and len(np.unique(rest[:10_000])) >= 10:
        shown = f"{least:.15g}" if least == top else f"{least:.15g} to {top:.15g}"
        column.note(
            f"has {shown} in {counted(count, 'row')}, far above its other values, which end at {highest:.15g}. "
            "That was read as real. If it masks the highest values, such as ages over 89, replace it with a typical "
            "one: leaving those rows out would bias the result."
        )


def name_unknowns(column: Column, levels: list[str]) -> None:
    """Words for "unknown" among categories may be wanted as a level, so they are only pointed out."""
    if column.codes is None and (words := [one for one in levels if one in REDCAP[2:6] or UNKNOWN.fullmatch(one)]):
        column.note(
            f"has {listed(map(quoted, words))}, kept as a category. "
            f"If that means missing, set {column.as_missing(*words)}."
        )


def _piled_apart(days: Floats, rows: Floats, known: Bools) -> Bools:
    """A first or last day that several rows share, further from the rest than they are wide."""
    piled = np.zeros(len(days), bool)
    for end in (days[~known].min(), days[~known].max()):
        rest = days[~known & (days != end)]
        if len(rest) >= 10 and np.abs(rest - end).min() > max(10 * YEAR, np.ptp(rest) / 2):
            piled |= (days == end) & (rows > 1)
    return piled
