"""Where follow-up grows too thin to release. Builders cut by these definitions, and the audit judges by them."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from audit.tables.cohort import Cohort
from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.ranks import count_up_to
from estimators.core.risk_sets import followed_beyond


@dataclass(frozen=True)
class FollowUp:
    """Each person's time and outcome after the cut. People who enter after `end` have no follow-up left."""

    end: float
    time: Floats
    event: Bools
    competing: Bools
    followed: Bools


def still_followed(cohort: Cohort, people: Ints, groups: Ints | None = None) -> Ints:
    """How many are followed beyond each of these people's times, in the whole cohort or in their own group."""
    if groups is None and cohort.entry is None:
        return len(cohort) - count_up_to(cohort.sorted_time, cohort.time[people])
    spells = cohort.spells
    if groups is None:
        return followed_beyond(cohort.time[people], spells.time, spells.entry)
    # Laying the groups end to end on one time axis lets a single count serve them all.
    entry = np.full(len(cohort), -1.0) if spells.entry is None else spells.entry
    width = cohort.time.max() - entry.min() + 1
    offset = spells.of(groups) * width
    return followed_beyond((cohort.time + groups * width)[people], spells.time + offset, entry + offset)


def last_safe_time(time: Floats, least: int) -> float:
    """The latest time that at least `least` people reach."""
    return float(np.partition(time, -least)[-least]) if least <= len(time) else 0.0


def rounded_end(time: Floats, least: int) -> float:
    """The last safe time, as a round number unless it is the study's own end, which many people share."""
    end = last_safe_time(time, least)
    return end if least > 1 and end == time.max() else round_time(end)


def round_time(end: float) -> float:
    """Lowered by up to 2%, so that it is not one person's follow-up."""
    if end <= 0:
        return end
    power = 10.0 ** math.floor(math.log10(end / 50))
    step = max(power * factor for factor in (1, 2, 5) if power * factor <= end / 50 * (1 + 1e-12))
    return float(f"{math.floor(end / step) * step:.6g}")


def cut_follow_up(cohort: Cohort, least: int | None, declared: float | None, groups: Ints | None = None) -> FollowUp:
    """End follow-up where too few remain, and censor any event that too few people outlast."""
    if declared is not None and declared <= last_safe_time(cohort.time, least or 1):
        end = declared
    else:
        end = math.inf if least is None else rounded_end(cohort.time, least)
    competing = np.zeros(len(cohort), bool) if cohort.competing is None else cohort.competing
    shown = (cohort.event | competing) & (cohort.time <= end)
    if least is not None:
        people = np.flatnonzero(shown)
        shown[people] = still_followed(cohort, people, groups) >= least
    followed = np.ones(len(cohort), bool) if cohort.entry is None else cohort.entry < end
    return FollowUp(end, np.minimum(cohort.time, end), cohort.event & shown, competing & shown, followed)


def followed_after(
    cohort: Cohort, times: Floats, least: int, strata: Ints | None = None, own: Ints | None = None
) -> Ints:
    """The risk set at each released time, within its `own` stratum if there are strata.

    It depends on the released time alone, so it says nothing of the true one. Noise can carry a time past the end of
    follow-up, where those who reach the end are counted. It is never given as less than `least`.
    """
    sizes, spells = np.zeros(len(times), np.int64), cohort.spells
    parts: list[tuple[Any, Any]] = [(slice(None), slice(None))]
    if strata is not None and own is not None:
        people, asked = (pd.Series(codes).groupby(codes).indices for codes in (spells.of(strata), own))
        parts = [(people[code], places) for code, places in asked.items()]
    for among, places in parts:
        time, entry = spells.time[among], None if spells.entry is None else spells.entry[among]
        end = np.nextafter(last_safe_time(time, least), -np.inf) if least else np.inf
        sizes[places] = followed_beyond(np.minimum(times[places], end), time, entry)
    return np.maximum(sizes, least)
