"""Events and time at risk by cell and period, and the noise that makes them differentially private.

One person adds at most one event, and at most STEPS of time at risk. The whole guarantee rests on those two bounds,
so `tally` enforces them itself, whatever rows it is given.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from estimators.core.arrays import Bools, Floats, Ints
from estimators.models.piecewise import Rates

STEPS = 1_000_000  # Time is counted in whole millionths of the follow-up, since noise on floats can leak.
EVENTS_SHARE = 0.8
MARGIN = 1 + 1e-12  # OpenDP rounds a privacy loss upwards, and it must still come to no more than epsilon.


@dataclass(frozen=True, eq=False)
class Tally:
    """A row for each cell and a column for each period."""

    events: Ints
    steps: Ints


def tally(
    cell: Ints, cells: int, edges: Floats, time: Floats, event: Bools, entry: Floats | None, person: Ints | None = None
) -> Tally:
    """Each row is at risk on (entry, time]. `edges` run from 0 to the end of follow-up. `person` joins rows."""
    end, periods = edges[-1], len(edges) - 1
    start = np.zeros(len(time)) if entry is None else entry
    if person is not None:
        start, event = _one_history(person, start, time, event)
    first, last, marks = (
        np.round(np.clip(one / end, 0, 1) * STEPS).astype(np.int64) for one in (start, time, edges)
    )  # fmt: skip
    steps = np.zeros((cells, periods), np.int64)
    for period in range(periods):
        inside = np.minimum(last, marks[period + 1]) - np.maximum(first, marks[period])
        np.add.at(steps[:, period], cell, np.maximum(inside, 0))
    counted = event & (time >= 0) & (time <= end)
    place = cell[counted] * periods + np.searchsorted(edges[1:], time[counted])
    return Tally(np.bincount(place, minlength=cells * periods).reshape(cells, periods), steps)


def _one_history(person: Ints, start: Floats, time: Floats, event: Bools) -> tuple[Floats, Bools]:
    """No moment of a person's counts twice, and nothing counts after their first event."""
    order = np.lexsort((~event, time, person))
    own, ends, ended = person[order], time[order], event[order]
    before = np.where(np.append(False, own[1:] == own[:-1])[: len(own)], np.roll(ends, 1), -np.inf)
    over = pd.Series(ended).groupby(own).cumsum().to_numpy() > ended
    back = np.argsort(order)
    return np.where(over, ends, np.maximum(start[order], before))[back], (ended & ~over)[back]


@dataclass(frozen=True)
class Noise:
    """Discrete Laplace noise. Four fifths of epsilon go to the events, which decide most of the precision."""

    epsilon: float

    @property
    def scales(self) -> tuple[float, float]:
        """For the events, and for the steps."""
        return MARGIN / (EVENTS_SHARE * self.epsilon), MARGIN * STEPS / ((1 - EVENTS_SHARE) * self.epsilon)

    @property
    def variances(self) -> tuple[float, float]:
        events, steps = (2 * math.exp(-1 / scale) / math.expm1(-1 / scale) ** 2 for scale in self.scales)
        return events, steps

    def privacy_loss(self) -> Fraction:
        """What OpenDP reckons that the two draws cost a person."""
        events, steps = map(_laplace, self.scales)
        return Fraction(events.map(1)) + Fraction(steps.map(STEPS))

    def added_to(self, true: Tally) -> Tally:
        """A fresh draw, which nothing can seed or repeat."""
        if self.privacy_loss() > self.epsilon:
            raise RuntimeError(f"OpenDP finds that this noise costs more than epsilon = {self.epsilon:g}.")
        events, steps = (
            np.array(_laplace(scale)(values.ravel().tolist()), np.int64).reshape(values.shape)
            for scale, values in zip(self.scales, (true.events, true.steps), strict=True)
        )
        return Tally(events, steps)

    def rates(self, edges: Floats, events: Floats, exposure: Floats) -> Rates:
        """A table that carries this noise, with `exposure` in the unit of `edges`."""
        of_events, of_steps = self.variances
        return Rates(edges, events, exposure, of_events, of_steps * float(edges[-1] / STEPS) ** 2)


def _laplace(scale: float) -> Any:
    import opendp.prelude as dp  # Only a site that draws a table needs it.

    dp.enable_features("contrib")
    return dp.m.make_laplace(dp.vector_domain(dp.atom_domain(T="i64")), dp.l1_distance(T="i64"), scale=scale)
