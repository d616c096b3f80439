"""A nested case-control sample with the matching broken, weighted by the chance of being drawn (Samuelsen 1997)."""

from collections.abc import Sequence

import numpy as np

from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.results import Fit
from estimators.core.risk_sets import RiskSets, tie_times
from estimators.models.cox import fit_cox


def inclusion_probability(
    time: Floats, event: Bools, controls: int, *, entry: Floats | None = None, match: Ints | None = None
) -> Floats:
    """Each cohort member's chance of ever being sampled: 1 for a case, else 1 − Π(1 − controls / eligible)."""
    time, entry = tie_times(time, entry)
    sets = RiskSets.of_tied(time, event, entry, match)
    chance = controls / np.maximum(sets.sizes - 1, controls)[sets.step]
    strata = np.zeros(len(time), dtype=np.int64) if match is None else match
    return np.where(event, 1.0, inclusion_over(time[sets.cases], chance, strata[sets.cases], time, entry, strata))


def inclusion_over(
    set_time: Floats, chance: Floats, set_strata: Ints, stop: Floats, start: Floats | None, strata: Ints
) -> Floats:
    """Each person's chance of being drawn for any set of their stratum whose time lies in (start, stop].

    `chance` is, for each set, the chance that one eligible person is drawn for it. Times are compared exactly.
    """
    people = len(stop)
    # Each set stands in the index as a case, so that its steps are the sets' times.
    sets = RiskSets.of_tied(
        np.concatenate([stop, set_time]).astype(float),
        np.arange(people + len(set_time)) >= people,
        None if start is None else np.concatenate([np.minimum(start, stop), np.full(len(set_time), -np.inf)]),
        np.concatenate([strata, set_strata]),
    )
    with np.errstate(divide="ignore"):
        log_missed = sets.over_cases(np.log1p(-np.asarray(chance, dtype=float))[sets.cases - people])
    return np.asarray(0.0 - np.expm1(sets.accumulate(log_missed)[:people]))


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
