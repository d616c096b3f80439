"""Several rows for one person, each at risk on (entry, time]."""

from collections.abc import Callable

import numpy as np

from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.errors import InputError
from estimators.core.risk_sets import tie_times


def check_intervals(person: Ints, entry: Floats, time: Floats, event: Bools, where: Callable[[int], str]) -> None:
    """Gaps are allowed, but no overlap and no row after an event. `where` names a row, counted from 0."""
    stop, start = tie_times(time, entry)
    start = entry if start is None else start
    order = np.lexsort((stop, start, person))
    earlier, later = order[:-1], order[1:]
    same = person[earlier] == person[later]
    faults = {
        "their intervals overlap. End each interval at or before the entry of the next": start[later] < stop[earlier],
        "the first has the event. Mark it only on a person's last row, or leave out the later rows": event[earlier],
    }
    for fault, applies in faults.items():
        if len(pairs := np.flatnonzero(same & applies)):
            pair, people = pairs[np.argmin(earlier[pairs])], len(np.unique(person[earlier[pairs]]))
            one, other = (
                f"{where(int(row))} ({entry[row]:g} to {time[row]:g})" for row in (earlier[pair], later[pair])
            )
            raise InputError(f"{one} and {other} are one person's, but {fault}. People with this fault: {people:,}.")
