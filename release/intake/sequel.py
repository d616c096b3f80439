"""`follows`: only the time at risk that earlier releases did not cover.

Everyone enters where their earlier follow-up ended, and the earlier cases are left out. The two partial likelihoods
then multiply, and no case is in two pools.
"""

from dataclasses import dataclass, replace

import numpy as np

from audit.findings import counted
from audit.policy.declared import DAYS, TimeUnit
from estimators.core.arrays import Bools, Floats, Ints, Tokens
from estimators.core.errors import InputError
from release.intake.outcomes import Outcomes
from release.site.footprints.census import Census

ROUNDING = 1e-4  # Days.
FEWEST_FOUND = 0.5  # Of the smaller cohort.
MOST_CORRECTED = 0.2
FEWEST_TO_TELL = 5


@dataclass(frozen=True)
class Followed:
    """`releases` run from the first to the one that the request names. `covered` is how far they followed everyone."""

    releases: tuple[str, ...]
    covered: Census


@dataclass(frozen=True)
class NewTime:
    """`outcomes` have the later entries. `spent` marks the rows with nothing new."""

    outcomes: Outcomes
    spent: Bools
    notes: tuple[str, ...]


def new_time(followed: Followed, tokens: Tokens, outcomes: Outcomes, wanted: Bools, unit: TimeUnit) -> NewTime:
    """`tokens` say whose each row of the file is, and `wanted` which rows meet the filter."""
    covered, release_id = followed.covered, followed.releases[-1]
    place, known = covered.find(tokens)
    days = outcomes.time * DAYS[unit]
    usable = wanted & ~np.isnan(days + outcomes.event)
    people = len(np.unique(tokens[usable]))
    rows = np.flatnonzero(usable & known)
    rows = rows[np.lexsort((days[rows], place[rows]))]
    last = rows[np.diff(place[rows], append=-1) != 0]
    _require_same_people(followed, people, place[last], days[last], outcomes.event[last] == 1)

    spent = known & (covered.event[place] | (days <= covered.time[place] + ROUNDING))
    if not (usable & ~spent & (outcomes.event == 1)).any():
        raise InputError(
            f"follows: nobody has an event after the time that {release_id} covered. Use a file with longer "
            "follow-up. To send that release's own time again, leave out follows."
        )
    entry = np.zeros(len(days)) if outcomes.entry is None else outcomes.entry
    entry = np.where(known & ~spent, np.maximum(entry, covered.time[place] / DAYS[unit]), entry)
    notes = []
    if late := int((usable & spent & (outcomes.event == 1) & ~covered.event[place]).sum()):
        notes.append(
            f"{counted(late, 'event was', 'events were')} reported late, in time that {release_id} covered. "
            "Neither release counts them as events."
        )
    return NewTime(replace(outcomes, entry=entry), spent, tuple(notes))


def _require_same_people(followed: Followed, people: int, place: Ints, days: Floats, event: Bools) -> None:
    """Under other identifiers, or on another clock, time that has left already would leave again."""
    covered, release_id = followed.covered, followed.releases[-1]
    if len(place) < FEWEST_FOUND * min(people, len(covered.tokens)):
        raise InputError(
            f"follows: fewer than half of the people of {release_id} are in this cohort. "
            "Use the same identifiers in cohort.id. If these are other people, leave out follows."
        )
    later, was_case = days - covered.time[place], covered.event[place]
    faults = {
        "cases have another outcome or time": (~event | (np.abs(later) > 1))[was_case],
        "other people have shorter follow-up": (later < -1)[~was_case],
    }
    for fault, applies in faults.items():
        if applies.sum() >= max(FEWEST_TO_TELL, MOST_CORRECTED * len(applies)):
            raise InputError(
                f"follows: since {release_id}, many {fault}. The file must have the same identifiers and event, "
                "with time counted from the same start. Check cohort.time_unit too."
            )
