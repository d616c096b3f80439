"""A nested case-control sample with the matching broken, weighted by the chance of being drawn (Samuelsen 1997)."""

from collections.abc import Sequence

import numpy as np

from estimators.arrays import Bools, Floats, Ints
from estimators.cox import fit_cox
from estimators.results import Fit
from estimators.risk_sets import RiskSets, tie_times
from estimators.spans import Spans


def inclusion_probability(
    time: Floats,
    event: Bools,
    controls: int,
    *,
    entry: Floats | None = None,
    match: Ints | None = None,
    at_exit: Floats | None = None,
    at_entry: Floats | None = None,
) -> Floats:
    """Each cohort member's chance of ever being sampled: 1 for a case, else 1 − Π(1 − controls / eligible).

    The product runs over the cases in the person's follow-up or, given `at_exit` or `at_entry`, in that window
    instead. Such a window that holds no case takes the nearest earlier one, or else the next, so that a person who was
    sampled never gets a chance of zero.
    """
    time, entry = tie_times(time, entry)
    sets = RiskSets.of_tied(time, event, entry, match)
    with np.errstate(divide="ignore"):
        log_missed = sets.events * np.log1p(-controls / np.maximum(sets.sizes - 1, controls))
    spans = sets.spans
    if at_exit is not None or at_entry is not None:
        spans = _windows(sets, time if at_exit is None else at_exit, entry if at_entry is None else at_entry, match)
    return np.where(event, 1.0, -np.expm1(spans.accumulate(log_missed)))


def fit_samuelsen(
    time: Floats,
    event: Bools,
    x: Floats,
    names: Sequence[str],
    weights: Floats,
    *,
    entry: Floats | None = None,
    strata: Ints | None = None,
) -> Fit:
    """The weighted Cox fit on one row for each sampled person, with the sandwich variance.

    That variance leaves out the slight negative covariance between people's inclusions, so it errs on the large side.
    """
    return fit_cox(time, event, x, names, entry=entry, strata=strata, weights=weights, robust=True)


def _windows(sets: RiskSets, until: Floats, since: Floats | None, match: Ints | None) -> Spans:
    people, steps = len(until), len(sets.time)
    strata = np.zeros(people, dtype=np.int64) if match is None else match
    since = np.full(people, -np.inf) if since is None else np.minimum(since, until)
    # One stand-in case for each step gives an index with the same steps, in which the windows are found.
    placed = RiskSets.of_tied(
        np.concatenate([until, sets.time]),
        np.arange(people + steps) >= people,
        np.concatenate([since, np.full(steps, -np.inf)]),
        np.concatenate([strata, sets.stratum]),
    )
    low, high = (np.searchsorted(sets.stratum, strata, side=side) for side in ("left", "right"))
    last = np.minimum(np.maximum(placed.last[:people], low + 1), high)
    first = low if placed.first is None else np.maximum(np.minimum(placed.first[:people], last - 1), low)
    return Spans(first, last, steps)
