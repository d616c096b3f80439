"""Columns of dates, as days since 1970. Day and month are never guessed."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow.compute as pc

from audit.findings import counted
from audit.tables.digit_dates import Layout
from estimators.core.arrays import Bools, Floats, Ints
from release.reading.cells import Cells, matching
from release.reading.centuries import with_centuries
from release.reading.column import Column
from release.reading.date_spellings import (
    CLOCK,
    DATE,
    DAY_OR_MONTH_FIRST,
    MONTH_ALONE,
    ORDERS,
    SERIAL,
    as_date,
    days_of,
    spoken,
    time_of_day,
)
from release.reading.messages import quoted
from release.reading.numbers import ANY_NUMBER, present
from release.reading.numeric_dates import spelt_out
from release.reading.stand_ins import MOST_STAND_INS, stand_in_days

SHORT_YEAR = re.compile(r"(?!.*\d{3}).*")
BASIC_CLOCK = r"^(\d{8})[T ](\d\d)(\d\d)(\d\d)?"
HALF_MONTH = 16


@dataclass(frozen=True)
class Moments:
    """`slack` is how many days from its value the true moment may lie: up to one, for a date with no time of day."""

    days: Floats
    slack: Floats


@dataclass(frozen=True)
class Dates:
    """A column's distinct days as written, each row's place among them, and what each day is in each order."""

    column: Column
    spellings: list[str]
    places: Ints
    clock: Floats  # NaN where a row gives no time of day
    readings: dict[str, Floats]

    @classmethod
    def of(cls, column: Column, layout: Layout | None) -> "Dates":
        cells = spelt_out(present(column), layout) if layout else present(column)
        if matching(cells[:1000], BASIC_CLOCK[1:] + ".*").any():
            cells = pc.replace_substring_regex(cells, BASIC_CLOCK, r"\1T\2:\3:\4")
            cells = pc.replace_substring_regex(cells, r":($|[Z+-])", r"\1")
        clock = np.full(len(cells), np.nan)
        if pc.any(pc.match_substring(cells, ":")).as_py():
            parts = pc.extract_regex(cells, CLOCK)
            cells, clock = pc.coalesce(pc.struct_field(parts, "day"), cells), time_of_day(parts)
        distinct = pc.unique(cells).drop_null()
        spellings = distinct.to_pylist()
        days = np.array([days_of(text) for text in spellings], np.float64).reshape(-1, len(ORDERS))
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
    other = ~matching(spellings, ANY_NUMBER)
    return bool(other.any() and rows[other & matching(spellings, DATE)].sum() * 20 > rows.sum())


def read_dates(columns: Sequence[Column], layouts: Sequence[Layout | None]) -> list[Moments]:
    """The columns run from the latest to the earliest. They share one order of day and month."""
    every = [Dates.of(column, layout) for column, layout in zip(columns, layouts, strict=True)]
    order, found, has_clock = _order(every), list[Moments](), True
    for dates in every:
        _check(dates, order)
        dates.column.account["read_as"] = "dates"
        if not np.array_equal(dates.readings["dmy"], dates.readings["mdy"]):
            dates.column.account["date_order"] = order
        days = np.append(dates.readings[order], np.nan)[dates.places]
        exact = days + np.nan_to_num(dates.clock)
        # Where follow-up ends on a day with no time, it is counted in whole days.
        has_clock = has_clock if found else bool((exact % 1 > 0).any())
        days = exact if has_clock else np.floor(days)
        if found:
            days = with_centuries(dates.column, days, dates.rows(dates.shaped(SHORT_YEAR)), found[-1].days)
        _name_short_years(dates, days)
        found.append(Moments(days, np.where(dates.rows(dates.shaped(MONTH_ALONE)), HALF_MONTH + 1, days % 1 == 0)))
    return found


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
                one, other = (spoken(dates.readings[order][np.argmax(differ)]) for order in (best, rival))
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
    counts = np.bincount(dates.places + 1, minlength=len(days) + 1)[1:].astype(float)
    if (rows := dates.rows(stand_in_days(column, days, counts))).any():
        cure = column.as_missing(*pc.unique(column.text.filter(rows))[:MOST_STAND_INS].to_pylist())
        raise column.fault(rows, f"which looks like a stand-in for no date. Give the true date, or set {cure}.")
    _refuse_half_converted(dates, days)
    for shape, what in ((SERIAL, "Excel serial dates"), (MONTH_ALONE, "months without a day")):
        if (shaped := dates.shaped(shape)).any():
            rows = dates.rows(shaped)
            column.note(
                f"has {what} in {counted(int(rows.sum()), 'row')}: "
                f"{column.first(rows)} was read as {spoken(days[dates.places[np.argmax(rows)]])}."
            )


def _name_short_years(dates: Dates, days: Floats) -> None:
    if (short := dates.rows(dates.shaped(SHORT_YEAR))).any():
        earliest = short & (days == days[short].min())
        dates.column.note(
            f"has two-digit years, read as the latest that are possible: the earliest date, "
            f"{quoted(dates.column.first(earliest))}, is {spoken(days[short].min())}."
        )


def _refuse_half_converted(dates: Dates, days: Floats) -> None:
    """A spreadsheet of another country swaps day and month where it can, and leaves the other dates as text."""
    typed = dates.shaped(DAY_OR_MONTH_FIRST)
    if min(typed.sum(), (~typed).sum()) < 5:
        return
    early = np.array([as_date(day).day <= 12 for day in days])
    if (early == ~typed).all():
        raise dates.column.fault(
            dates.rows(~typed),
            "but only days after the 12th are written as text: a spreadsheet has probably swapped day and month in "
            "the rest. Export the dates again, as YYYY-MM-DD.",
        )
