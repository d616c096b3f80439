"""Draw the samples behind nested case-control, case-cohort and two-phase designs."""

from dataclasses import dataclass

import numpy as np

from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.errors import InputError
from estimators.core.risk_sets import RiskSets


@dataclass(frozen=True, eq=False)
class MatchedSets:
    """One set for each case, in order of event time. People are numbered by their place in the input."""

    case: Ints
    controls: Ints  # a row for each set, in random order; -1 pads a short set
    eligible: Ints  # how many people each set's controls were drawn from


def sample_risk_sets(
    time: Floats,
    event: Bools,
    controls: int,
    rng: np.random.Generator,
    *,
    entry: Floats | None = None,
    match: Ints | None = None,
    allow_empty: bool = False,
) -> MatchedSets:
    """For each case, draw controls without replacement from the others at risk then who share its `match` code."""
    if controls < 1:
        raise InputError(f"The number of controls must be at least 1, not {controls}.")
    sets = RiskSets.of(time, event, entry, match)
    if not len(sets.cases):
        raise InputError("There are no events, so there are no cases. Check the event column and its coding.")
    order = np.lexsort((sets.cases, sets.time[sets.step]))
    case, step = sets.cases[order], sets.step[order]
    size = sets.sizes[step]
    if not allow_empty and np.any(size == 1):
        raise InputError(why_empty(case[size == 1], time, event, entry))
    # One more than needed is drawn from the whole risk set; then the case, or else the last, is put back.
    drawn = sets.spans.member(step, _distinct_ranks(size, min(controls + 1, int(size.max())), rng))
    shifted = np.logical_or.accumulate(drawn[:, :-1] == case[:, None], axis=1)
    chosen = np.full((len(case), controls), -1)
    chosen[:, : drawn.shape[1] - 1] = np.where(shifted, drawn[:, 1:], drawn[:, :-1])
    return MatchedSets(case, chosen, size - 1)


def sample_subcohort(
    strata: Ints, rng: np.random.Generator, *, fraction: float | None = None, size: int | None = None
) -> Bools:
    """A simple random sample within each stratum. `size` is the total, shared out in proportion; none is left empty."""
    counts = np.bincount(strata)
    _check_amount(fraction, size)
    if size is None:
        return _draw(strata, _share(counts, fraction or 0.0), rng)
    occupied = np.count_nonzero(counts)
    if not occupied <= size <= len(strata):
        raise InputError(
            f"The subcohort's size must lie between {occupied:,} (one for each stratum) and the cohort's "
            f"{len(strata):,}, not {size:,}."
        )
    exact = counts * size / len(strata)
    wanted = np.maximum(np.floor(exact).astype(np.int64), counts > 0)
    while excess := int(wanted.sum()) - size:  # Largest remainders, after the smallest strata have had their one.
        movable = np.flatnonzero(wanted > 1 if excess > 0 else wanted < counts)
        way = np.sign(excess)
        wanted[movable[np.argsort(way * (exact - wanted)[movable], kind="stable")[: abs(excess)]]] -= way
    return _draw(strata, wanted, rng)


def sample_two_phase(
    cells: Ints,
    event: Bools,
    rng: np.random.Generator,
    *,
    fraction: float | None = None,
    size: int | None = None,
    case_fraction: float = 1.0,
) -> Bools:
    """From each cell, `case_fraction` of its cases, and a `fraction` or `size` of its others; at least one of each."""
    _check_amount(fraction, size)
    if not 0 < case_fraction <= 1:
        raise InputError(f"The fraction of cases must be above 0 and at most 1, not {case_fraction:g}.")
    groups = 2 * np.asarray(cells, dtype=np.int64) + np.asarray(event, dtype=bool)
    counts = np.bincount(groups)
    wanted = _share(counts, fraction or 0.0) if size is None else np.minimum(counts, min(size, len(groups)))
    wanted[1::2] = _share(counts[1::2], case_fraction)
    return _draw(groups, wanted, rng)


def _check_amount(fraction: float | None, size: int | None) -> None:
    if (fraction is None) == (size is None):
        raise InputError("Give the sample's fraction or its size, but not both.")
    if fraction is not None and not 0 < fraction <= 1:
        raise InputError(f"The fraction must be above 0 and at most 1, not {fraction:g}.")
    if size is not None and size < 1:
        raise InputError(f"The size must be at least 1, not {size}.")


def _share(counts: Ints, fraction: float) -> Ints:
    return np.asarray(np.maximum(np.floor(counts * fraction + 0.5), counts > 0), dtype=np.int64)


def _draw(groups: Ints, wanted: Ints, rng: np.random.Generator) -> Bools:
    shuffled = rng.permutation(len(groups))
    order = shuffled[np.argsort(groups[shuffled].astype(np.min_scalar_type(len(wanted))), kind="stable")]
    counts = np.bincount(groups)
    chosen = np.zeros(len(groups), dtype=bool)
    chosen[order] = np.arange(len(groups)) < np.repeat(np.cumsum(counts) - counts + wanted, counts)
    return chosen


def _distinct_ranks(size: Ints, count: int, rng: np.random.Generator) -> Ints:
    """For each size, the first `count` of a random ordering of range(size); ranks past its end where it is short."""
    left = size - np.arange(count)[:, None]
    ranks = rng.integers(np.maximum(left, 1))
    # Each draw is a place among those still left, so it moves up past every earlier draw at or below it.
    for place in range(count - 2, -1, -1):
        ranks[place + 1 :] += ranks[place + 1 :] >= ranks[place]
    return np.where(left > 0, ranks, size).T


def why_empty(lonely: Ints, time: Floats, event: Bools, entry: Floats | None) -> str:
    def alone(sets: RiskSets) -> bool:
        return bool(sets.sizes[sets.last[lonely[0]] - 1] == 1)

    if not alone(RiskSets.of(time, event, entry)):
        cause = "nobody else at risk then shares its matching values. Match on fewer or coarser columns"
    elif not alone(RiskSets.of(time, event)):
        cause = "everyone followed that long enters later. Check that entry and exit are on the same time scale"
    else:
        cause = "nobody else is followed that long. Check the time scale, or end follow-up earlier"
    return (
        f"Cases with an empty risk set, and so no eligible control: {len(lonely):,}. "
        f"For the first, at time {time[lonely[0]]:g}, {cause}."
    )
