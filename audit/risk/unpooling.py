"""The share of cases who are in more than half of the groups of different people that fit their row's sums.

A handful of people with the same values count as one: the groups that hold any of them are counted.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import rel_entr

from audit.risk.approximation import CAUTION, Chances, approximate
from audit.risk.counting import GroupCounter
from audit.risk.population import Population, Rows
from audit.risk.sum_tables import Meter, TooMuchWorkError
from audit.risk.witnesses import cleared
from estimators.core.arrays import Bools, Floats, Ints

ALPHA = 0.05
NORMAL_95 = 1.645
WORK = 1.5e7  # Look-ups, of which one core does some tens of millions a second.
WORK_IN_DOUBT = 10  # So many times more are spent while the verdict could go either way, or to count every pair.
UNSEEN = 1.5  # The approximation has missed up to a fifth of the cases, where a minority is odd in many columns.
AT_A_TIME = 2
HOPELESS = 1.5  # Times the limit, by the estimate.
LARGEST_COUNTED = 10
LOOKS = (8, 32, 128, 512, 2048, 8192)

COUNTED = "an exact count of the groups that fit"
SAMPLED = "an exact count for a sample of the rows"
WITNESSED = "a search for the groups that fit, and an approximation where too few were found"
MODELLED = "an approximation from the distribution of each column's sums"


@dataclass(frozen=True)
class Unpooling:
    share: float
    upper: float  # The 95% upper bound, which the rule judges. It is the share itself when that is exact.
    exact: bool
    method: str
    cases: int


@dataclass(frozen=True)
class _Picked:
    """A number of cases."""

    estimate: float
    upper: float
    method: str = COUNTED


def unpooled_share(
    values: Floats | Population,
    members: Ints,
    sums: Floats,
    steps: Floats,
    *,
    limit: float | None = None,
    hasty: bool = False,
) -> Unpooling:
    """Measure a pooled extract's case rows against the whole cohort's `values` (people x columns).

    `members` (rows x pool size) indexes the people. `sums` (rows x columns) are as released, with NaN where a row's
    sum was not. `steps` are the multiples to which they were rounded, or 0. Sampling goes on for longer while the
    share could lie on either side of `limit`. To judge many designs, pass one `Population.of(values)` to them all.
    """
    if not members.size:
        return Unpooling(0.0, 0.0, True, COUNTED, 0)
    population = values if isinstance(values, Population) else Population.of(values)
    released = ~np.isnan(sums)
    patterns = released[:1] if released.all() else np.unique(released, axis=0)
    parts = []
    for pattern in patterns:
        which, columns = (released == pattern).all(axis=1), np.flatnonzero(pattern)
        if len(columns):
            view = population.seen_through(tuple(columns.tolist()))
            rows = view.rows(members[which], sums[which][:, columns], steps[columns])
            parts.append(_measure(view, rows, limit, ALPHA / len(patterns), hasty))
        else:
            picked = members[which].size * (2 * members.shape[1] > population.size)
            parts.append(_Picked(picked, picked))
    method = max((part.method for part in parts), key=[COUNTED, SAMPLED, WITNESSED, MODELLED].index)
    share, upper = sum(part.estimate for part in parts), sum(part.upper for part in parts)
    return Unpooling(share / members.size, upper / members.size, method == COUNTED, method, members.size)


def _measure(population: Population, rows: Rows, limit: float | None, alpha: float, hasty: bool) -> _Picked:
    size = rows.members.shape[1]
    # A row that holds someone twice is not a group of different people, so nothing can be said in its favour.
    faulty = (np.diff(np.sort(rows.members, axis=1), axis=1) == 0).any(axis=1)
    exposed = population.exposed(rows.members).any(axis=1) & ~faulty
    certain, open_rows = size * int(faulty.sum()), rows.take(np.flatnonzero(exposed))
    allowed = math.inf if limit is None else limit * rows.members.size - certain
    if not len(open_rows):
        picked = _Picked(0, 0)
    elif size <= 2:
        picked = _sample(population, open_rows, allowed / open_rows.members.size, alpha)
    else:
        picked = _large_pools(population, open_rows, allowed, hasty)
    return _Picked(picked.estimate + certain, picked.upper + certain, picked.method)


def _large_pools(population: Population, rows: Rows, allowed: float, hasty: bool) -> _Picked:
    """Count if that is quick. Else model it, and where the model's caution alone would refuse, look harder."""
    model = cache(lambda: approximate(population, rows))
    if hasty and model().expected.sum() > HOPELESS * allowed:
        return _modelled(model())
    if (counted := _count(population, rows, WORK)) is not None:
        return counted
    chances = model()
    if not (picked := _modelled(chances)).estimate / CAUTION <= allowed < picked.upper:
        return picked
    doubtful = population.exposed(rows.members)
    left = doubtful & ~cleared(population, rows, doubtful, allowed, WORK_IN_DOUBT * WORK / 2)
    counted_picks = _settle(population, rows, left, np.argsort(chances.cautious.sum(axis=1)), allowed, hasty)
    rest = _modelled(Chances(chances.expected * left, chances.cautious * left))
    return _Picked(counted_picks + rest.estimate, counted_picks + min(rest.upper, float(left.sum())), WITNESSED)


def _settle(population: Population, rows: Rows, left: Bools, order: Ints, allowed: float, hasty: bool) -> int:
    """Count exactly the rows with cases `left`, and strike those off, until the verdict is clear or work is spent."""
    picked, waiting = 0, order[left.sum(axis=1)[order] > 0]
    if rows.members.shape[1] <= LARGEST_COUNTED and left.sum() > allowed:
        with suppress(TooMuchWorkError):
            counter = GroupCounter(population, rows, Meter(WORK_IN_DOUBT * WORK * (1 if hasty else 4)))
            for start in range(0, len(waiting), AT_A_TIME):
                some = waiting[start : start + AT_A_TIME]
                picked += int(counter.picked_out(rows.take(some)).sum())
                left[some] = False
                if not picked <= allowed < picked + left.sum():
                    break
    return picked


def _count(population: Population, rows: Rows, work: float) -> _Picked | None:
    size = rows.members.shape[1]
    if size > LARGEST_COUNTED or size * rows.members.size * population.distinct > work:
        return None
    try:
        picked = int(GroupCounter(population, rows, Meter(work)).picked_out(rows).sum())
    except TooMuchWorkError:
        return None
    return _Picked(picked, picked)


def _modelled(chances: Chances) -> _Picked:
    size, by_row = chances.cautious.shape[1], chances.cautious.mean(axis=1)
    # At worst the cases of a row stand or fall together.
    upper = UNSEEN * by_row.sum() + NORMAL_95 * math.sqrt(by_row @ (1 - by_row))
    return _Picked(float(chances.expected.sum()), size * min(float(upper), len(by_row)), MODELLED)


def _sample(population: Population, rows: Rows, limit: float, alpha: float) -> _Picked:
    """Count row by row in a random order: all of them if that is quick, else until the verdict is clear."""
    meter = Meter(math.inf)
    counter = GroupCounter(population, rows, meter)
    order = np.random.default_rng(0).permutation(len(rows))
    size, cases = rows.members.shape[1], rows.members.size
    counter.picked_out(rows.take(order[:0]))  # Builds the tables, whose cost does not grow with the sample.
    meter.used = picked = done = 0
    for look, following in zip(LOOKS, [*LOOKS[1:], len(rows)], strict=True):
        picked += int(counter.picked_out(rows.take(order[done:look])).sum())
        done = look
        if done >= len(rows):
            return _Picked(picked, picked)
        share, surprise = picked / (size * done), math.log(len(LOOKS) / alpha) / done
        upper = min(_bound(share, surprise), (picked + size * (len(rows) - done)) / cases)
        in_doubt = 1 - _bound(1 - share, surprise) <= limit < upper
        allowance = WORK_IN_DOUBT * max(WORK, 10 * population.size) if in_doubt else WORK
        each = meter.used / done
        if each * len(rows) > WORK_IN_DOUBT * WORK and each * min(following, len(rows)) > allowance:
            return _Picked(share * cases, upper * cases, SAMPLED)
    picked += int(counter.picked_out(rows.take(order[done:])).sum())
    return _Picked(picked, picked)


def _bound(mean: float, surprise: float) -> float:
    """Hoeffding's upper bound on a mean of values in [0, 1], which holds for sampling without replacement too."""
    low, high = mean, 1.0
    for _ in range(40):
        middle = (low + high) / 2
        if rel_entr(mean, middle) + rel_entr(1 - mean, 1 - middle) > surprise:
            high = middle
        else:
            low = middle
    return high
