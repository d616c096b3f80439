"""Who is at risk at each event time: the one index behind every model and sampler. At risk means entry < t <= exit."""

from dataclasses import dataclass
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.errors import InputError
from estimators.core.matrices import group_sums
from estimators.core.ranks import count_up_to
from estimators.core.spans import Spans

FLOAT_NOISE = float(np.sqrt(np.finfo(float).eps))


@overload
def tie_times(time: Floats, entry: Floats) -> tuple[Floats, Floats]: ...
@overload
def tie_times(time: Floats, entry: None = None) -> tuple[Floats, None]: ...
def tie_times(time: Floats, entry: Floats | None = None) -> tuple[Floats, Floats | None]:
    """Give times that differ only by float noise the smallest value among them. Doing it twice changes nothing."""
    time = np.asarray(time, dtype=float)
    entry = None if entry is None else np.asarray(entry, dtype=float)
    both = time if entry is None else np.concatenate([time, entry])
    if not np.isfinite(both).all():
        raise InputError("Some times are missing or infinite. Mend those rows, or leave them out.")
    if np.abs(both).max(initial=0) * FLOAT_NOISE < 1 and np.all(both == np.floor(both)):
        return time, entry
    kept, dropped = _distinct(both), []
    while len(kept) > 1:
        apart = np.diff(kept) > FLOAT_NOISE * max(1.0, np.abs(kept).mean())
        if apart.all():
            break
        dropped.append(kept[1:][~apart])
        kept = kept[np.concatenate([[True], apart])]
    if not dropped:
        return time, entry
    noisy = np.sort(np.concatenate(dropped))
    moved = np.flatnonzero(noisy[count_up_to(noisy, both) - 1] == both)
    both = both.copy()
    both[moved] = kept[count_up_to(kept, both[moved]) - 1]
    return both[: len(time)], None if entry is None else both[len(time) :]


def followed_beyond(at: Floats, time: Floats, entry: Floats | None = None) -> Ints:
    """How many people have entry < t < time, for each t in `at`."""
    if entry is None:
        return np.asarray(len(time) - np.searchsorted(np.sort(time), at, side="right"), dtype=np.int64)
    followed = entry < time
    entered = np.searchsorted(np.sort(entry[followed]), at, side="left")
    return np.asarray(entered - np.searchsorted(np.sort(time[followed]), at, side="right"), dtype=np.int64)


def _distinct(values: NDArray[Any]) -> NDArray[Any]:
    ordered = np.sort(values)
    return ordered[np.concatenate([[True], ordered[1:] != ordered[:-1]])] if len(ordered) else ordered


@dataclass(frozen=True, eq=False)
class RiskSets:
    """A *step* is a distinct event time within a stratum; steps run in order of stratum, then time."""

    time: Floats  # of each step
    stratum: Ints  # of each step
    cases: Ints  # the people with an event, by step and then in input order
    step: Ints  # of each case
    first: Ints | None  # each person's first step at risk; None where it is step 0 for all
    last: Ints  # the step after each person's last
    spans: Spans

    @classmethod
    def of(cls, time: Floats, event: Bools, entry: Floats | None = None, strata: Ints | None = None) -> "RiskSets":
        time, entry = tie_times(time, entry)
        return cls.of_tied(time, event, entry, strata)

    @classmethod
    def of_tied(cls, time: Floats, event: Bools, entry: Floats | None = None, strata: Ints | None = None) -> "RiskSets":
        """The index of times that are to be compared exactly as they stand."""
        cases = np.flatnonzero(event)
        if entry is not None and (np.any(entry > time) or np.any(entry[cases] == time[cases])):
            raise InputError("Some people's entry is not before their exit. Mend those rows, or leave them out.")
        times = _distinct(time[cases])
        last = count_up_to(times, time)
        first = None if entry is None else count_up_to(times, entry)
        stratum = np.zeros(len(times), dtype=np.int64)
        if strata is not None:
            base = np.asarray(strata, dtype=np.int64) * (len(times) + 1)
            keys = _distinct((base + last)[cases])
            first, last = count_up_to(keys, base if first is None else base + first), count_up_to(keys, base + last)
            stratum, rank = np.divmod(keys, len(times) + 1)
            times = times[rank - 1]
        cases = cases[np.argsort(last[cases], kind="stable")]
        return cls(times, stratum, cases, last[cases] - 1, first, last, Spans(first, last, len(times)))

    def total(self, weights: Floats, values: Floats | None = None) -> Floats:
        """At each step, the sum of weights (times rows of values) over those at risk."""
        return self.spans.total(weights, values)

    def accumulate(self, increments: Floats) -> Floats:
        """For each person, the sum of the increments over the steps at which they are at risk."""
        return self.spans.accumulate(increments)

    def over_cases(self, values: Floats, weights: Floats | None = None) -> Floats:
        """At each step, the weighted sum over its cases of `values`, which has a row for each of `cases`."""
        return group_sums(self.step, len(self.time), values, weights)

    @property
    def events(self) -> Ints:
        return np.bincount(self.step, minlength=len(self.time))

    @property
    def sizes(self) -> Ints:
        return self.total(np.ones(len(self.last))).astype(np.int64)


def counted_events(event: Bools, weights: Floats | None) -> Bools:
    """The events of people who count: a weight of zero takes someone out altogether."""
    event = np.asarray(event, dtype=bool)
    if weights is None:
        return event
    if not np.all(np.isfinite(weights) & (weights >= 0)):
        raise InputError("Some weights are negative, missing or infinite. Each must be zero or more.")
    return event & (weights > 0)
