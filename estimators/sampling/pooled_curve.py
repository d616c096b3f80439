"""The survival curve of a cohort, from the times and risk sets of its pools."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from estimators.core.arrays import Bools, Floats, Ints
from estimators.curves.curve import Curve
from estimators.curves.experience import Experience
from estimators.curves.kaplan_meier import fit_kaplan_meier
from estimators.sampling.pooling import Order

# With random pools the last few earliest times say too little about the events that follow them.
FEWEST_RANDOM_POOLS = 5
TIED_SPAN = 0.25  # Of the mean shift: how long the count must stand still to show that events are tied.
TAIL_STEPS = 100
TAIL_DECAYS = np.geomspace(0.01, 500, 200)


@dataclass(frozen=True)
class PoolTimes:
    """One entry for each pool; `time` and `risk_set` are NaN where they were left blank.

    `sequence` numbers the levels within which pools were formed, and `last` is the end of follow-up.
    `counted_at` gives the times of the risk sets, if not the events' own. Each case stands for `case_weight` events.
    """

    time: Floats
    risk_set: Floats
    size: Ints
    sequence: Ints
    order: Order
    controls: int
    last: float
    delayed_entry: bool = False
    counted_at: Floats | None = None
    case_weight: float = 1.0

    @property
    def shown(self) -> Bools:
        return ~np.isnan(self.time) & ~np.isnan(self.risk_set)


def pooled_experience(pools: PoolTimes) -> Experience:
    """Events placed between the released times, with the risk sets interpolated."""
    shown = pools.shown
    knots = pools.time[shown]
    order = np.argsort(knots if pools.counted_at is None else pools.counted_at[shown], kind="stable")
    sizes = pools.risk_set[shown][order]
    knots = np.sort(knots)
    if not pools.delayed_entry:
        sizes = np.sort(sizes)[::-1]  # Noise can swap neighbouring pools, but a closed cohort only shrinks.
    place = _spread_evenly if pools.order == "time" else _spread_from_minima
    parts = [place(pools, pools.sequence == level) for level in np.unique(pools.sequence[shown])]
    time, weight = (np.concatenate(part) for part in zip(*parts, strict=True))
    weight = weight * pools.case_weight
    counted_at = None if pools.counted_at is None else pools.counted_at[shown][order]
    untied = sizes if counted_at is None else _read_back(counted_at, sizes, knots, time, weight)
    sizes = untied if pools.delayed_entry else _with_ties(knots, sizes, time, weight, untied, counted_at)
    if pools.order == "time":
        end = float(knots[-1])
        if pools.last > end:
            knots, sizes = np.append(knots, pools.last), np.append(sizes, 0)
        return Experience(time, weight, _falling(knots, sizes + 1), end)
    later, share = _tail(time, weight, pools.size.sum() * pools.case_weight - weight.sum(), pools.last)
    # Nothing is known of later censoring, so there the risk set falls by the events alone.
    beyond = later > knots[-1]
    left = np.maximum(sizes[-1] - np.cumsum(share[beyond]), 0)
    at_risk = _falling(np.append(knots, later[beyond]), np.append(sizes, left) + 1)
    return Experience(np.append(time, later), np.append(weight, share), at_risk, float(time.max()), pools.last)


def _falling(knots: Floats, sizes: Floats) -> Callable[[Floats], Floats]:
    return lambda at: np.interp(at, knots, sizes, right=0.0)


def _read_back(counted_at: Floats, sizes: Floats, knots: Floats, time: Floats, weight: Floats) -> Floats:
    """The risk sets at the knots. Before the first count, the events since are put back."""
    early = np.sort(time[time <= counted_at[0]])
    since = (len(early) - np.searchsorted(early, knots, "right")) * weight.mean()
    return np.asarray(np.interp(knots, counted_at, sizes) + since)


def _with_ties(
    knots: Floats, sizes: Floats, time: Floats, weight: Floats, untied: Floats, counted_at: Floats | None
) -> Floats:
    """A risk set leaves out everyone tied at its time, so they are put back where ties are evident.

    A run of equal sizes that holds more events than rounding could hide is one tied time. After another such run, the
    times are discrete, and everyone who outlasted that run was at risk at this one.
    """
    first = np.flatnonzero(np.diff(sizes, prepend=np.inf))
    final = np.append(first[1:], len(sizes)) - 1
    order = np.argsort(time)
    so_far = np.append(0, np.cumsum(weight[order]))
    up_to = so_far[np.searchsorted(time[order], knots, "right")]
    events = up_to[final] - so_far[np.searchsorted(time[order], knots[first])]
    tied = (final > first) & (events > max(np.gcd.reduce(sizes.astype(np.int64)), 1))
    if counted_at is not None:  # Counts made at about the same late time are equal whether events are tied or not.
        tied &= counted_at[final] - counted_at[first] > TIED_SPAN * np.mean(counted_at - knots)
    follows = np.append(False, tied[:-1])
    start = np.maximum(sizes[first] + events, np.where(follows, np.roll(sizes[first], 1), 0))
    run = np.repeat(np.arange(len(first)), final - first + 1)
    passed = events[run] - (up_to[final][run] - up_to)
    return np.where(tied[run], start[run] - passed, untied)


def _tail(time: Floats, weight: Floats, to_come: float, last: float) -> tuple[Floats, Floats]:
    """The events after random pools' latest time, thinning out exponentially from the rate at which they then came."""
    end, recent = time.max(), time > np.quantile(time, 0.75)
    if last <= end:
        return np.empty(0), np.empty(0)
    span = end - np.quantile(time, 0.75)
    start = weight[recent].sum() / span * (last - end) / to_come if span else 1.0  # Over the even rate.
    decay = TAIL_DECAYS[np.argmin(np.abs(TAIL_DECAYS / -np.expm1(-TAIL_DECAYS) - start))]
    quantile = (np.arange(TAIL_STEPS) + 0.5) / TAIL_STEPS
    return end - (last - end) * np.log1p(quantile * np.expm1(-decay)) / decay, np.full(TAIL_STEPS, to_come / TAIL_STEPS)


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
