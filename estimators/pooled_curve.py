"""The survival curve of a cohort, from the times and risk sets of its pools."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.arrays import Bools, Floats, Ints
from estimators.curves import Curve
from estimators.experience import Experience
from estimators.kaplan_meier import fit_kaplan_meier
from estimators.pooling import Order

# With random pools the last few earliest times say too little about the events that follow them.
FEWEST_RANDOM_POOLS = 5


@dataclass(frozen=True)
class PoolTimes:
    """One entry for each pool; `time` and `risk_set` are NaN where they were left blank.

    `sequence` numbers the levels within which pools were formed, and `last` is the end of follow-up.
    """

    time: Floats
    risk_set: Floats
    size: Ints
    sequence: Ints
    order: Order
    controls: int
    last: float
    delayed_entry: bool = False

    @property
    def shown(self) -> Bools:
        return ~np.isnan(self.time) & ~np.isnan(self.risk_set)


def pooled_experience(pools: PoolTimes) -> Experience:
    """Events placed between the released times, with the risk sets interpolated."""
    shown = pools.shown
    knots = pools.time[shown]
    sizes = pools.risk_set[shown][np.argsort(knots, kind="stable")]
    knots = np.sort(knots)
    if not pools.delayed_entry:
        sizes = np.sort(sizes)[::-1]  # Noise can swap neighbouring pools, but a closed cohort only shrinks.
    place = _spread_evenly if pools.order == "time" else _spread_from_minima
    parts = [place(pools, pools.sequence == level) for level in np.unique(pools.sequence[shown])]
    time, weight = (np.concatenate(part) for part in zip(*parts, strict=True))
    end = float(knots[-1] if pools.order == "time" else time.max())
    return Experience(time, weight, lambda at: np.interp(at, knots, sizes) + 1, end)


def _spread_evenly(pools: PoolTimes, chosen: Bools) -> tuple[Floats, Floats]:
    """A pool of neighbours has one event at its time, and the rest evenly up to the next pool."""
    kept = np.flatnonzero(chosen & pools.shown)
    kept = kept[np.argsort(pools.time[kept], kind="stable")]
    start, size = pools.time[kept], pools.size[kept]
    gap = np.diff(start, append=max(pools.last, start[-1]))
    pool = np.repeat(np.arange(len(kept)), size)
    place = np.arange(len(pool)) - (np.cumsum(size) - size)[pool]
    return start[pool] + gap[pool] * place / size[pool], np.ones(len(pool))


def _spread_from_minima(pools: PoolTimes, chosen: Bools) -> tuple[Floats, Floats]:
    """A random pool's time is the least of k events, so the share of events still to come is S_least ** (1 / k)."""
    least = np.sort(pools.time[chosen & pools.shown])
    passed = np.arange(len(least) + 1)[: max(2, len(least) + 1 - FEWEST_RANDOM_POOLS)]
    to_come = (1 - passed / (len(least) + 1)) ** (1 / pools.size[chosen].mean())
    return least[: len(passed) - 1], -np.diff(to_come) * pools.size[chosen].sum()


def algorithm_1(sites: Sequence[PoolTimes], rng: np.random.Generator) -> Curve:
    """The paper's reconstruction: draw a time for every pooled case and control, then take the Kaplan-Meier curve."""
    time, event = (np.concatenate(part) for part in zip(*(_pseudo_cohort(site, rng) for site in sites), strict=True))
    return fit_kaplan_meier(time, event)


def _pseudo_cohort(pools: PoolTimes, rng: np.random.Generator) -> tuple[Floats, Bools]:
    kept = np.flatnonzero(pools.shown)
    kept = kept[np.argsort(pools.time[kept], kind="stable")]
    start, risk_set, size = pools.time[kept], pools.risk_set[kept], pools.size[kept]
    last = max(pools.last, start[-1])
    room_before_next = -np.diff(risk_set, append=0) > size - 1
    stop = np.where(room_before_next, np.append(start[1:], last), last)
    cases = np.concatenate([start, rng.uniform(np.repeat(start, size - 1), np.repeat(stop, size - 1))])
    controls = rng.uniform(np.repeat(start, size * pools.controls), last)
    # Controls are drawn again and again, so the paper thins them until the cohort has its own size.
    controls = rng.permutation(controls)[: max(0, int(risk_set.max()) + 1 - len(cases))]
    return np.concatenate([cases, controls]), np.arange(len(cases) + len(controls)) < len(cases)
