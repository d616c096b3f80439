"""The century of a two-digit year of birth, which the later dates in its row settle."""

import numpy as np

from audit.findings import counted
from estimators.core.arrays import Bools, Floats
from release.reading.column import Column
from release.reading.date_spellings import as_date, as_day, spoken
from release.reading.stand_ins import YEAR

ADULT, OLD, OLDEST = 15, 45, 112


def with_centuries(column: Column, days: Floats, is_short: Bools, later: Floats) -> Floats:
    """Years are first read as the latest that are not in the future. Those who are then unborn are a century older.

    That is done only where the column is plainly of births, so that a slip in an admission date is still refused.
    """
    age = (later - days) / YEAR
    unborn, known = is_short & (age < 0), ~np.isnan(age)
    if not (is_short & known).any() or np.median(age[known] % 100) < ADULT:
        return days
    ages = np.where(unborn, age + 100, age)
    infant = is_short & (ages < OLDEST - 100)
    if (
        infant.any()
        and np.median(ages[known]) > OLD
        and not (known & ~infant & (ages < ages[infant].max() + ADULT)).any()
    ):
        young = int(ages[np.argmax(infant)])
        raise column.fault(
            infant, f"whose century is unclear: the age may be {young} or {young + 100}. Write the year in four digits."
        )
    if not unborn.any():
        return days
    distinct, places = np.unique(days[unborn], return_inverse=True)
    moved = days.copy()
    moved[unborn] = np.array([_century_before(day) for day in distinct])[places]
    column.note(
        f"has two-digit years that would follow the row's other dates in {counted(int(unborn.sum()), 'row')}, and were "
        f"put a century earlier: {column.first(unborn)} is {spoken(moved[np.argmax(unborn)])}."
    )
    return moved


def _century_before(days: float) -> float:
    day = as_date(days)
    return as_day(day.replace(year=day.year - 100, day=1)) + day.day - 1 + days % 1
