"""The Cox model on a two-phase sample, weighted by a fitted sampling model (Mark and Katki 2006)."""

from collections.abc import Sequence

import numpy as np

from estimators.arrays import Bools, Floats, Ints
from estimators.partial_likelihood import PartialLikelihood, Solution
from estimators.results import Fit
from estimators.risk_sets import RiskSets
from estimators.sampling_model import SamplingModel


def fit_two_phase_cox(
    time: Floats,
    event: Bools,
    x: Floats,
    names: Sequence[str],
    sampling: SamplingModel,
    *,
    entry: Floats | None = None,
    strata: Ints | None = None,
    offset: Floats | None = None,
    ties: str = "breslow",
) -> Fit:
    """Log hazard ratios. The arrays have a row for each row of `sampling`; the unobserved ones are not read."""
    return solve_two_phase_cox(
        time, event, x, names, sampling, entry=entry, strata=strata, offset=offset, ties=ties
    ).fit


def solve_two_phase_cox(
    time: Floats,
    event: Bools,
    x: Floats,
    names: Sequence[str],
    sampling: SamplingModel,
    *,
    entry: Floats | None = None,
    strata: Ints | None = None,
    offset: Floats | None = None,
    ties: str = "breslow",
) -> Solution:
    """As `fit_two_phase_cox`, but keeping the observed rows for further use."""
    seen = sampling.observed
    strata = None if strata is None else strata[seen]
    sets = RiskSets.of(time[seen], np.asarray(event)[seen], None if entry is None else entry[seen], strata)
    offset = None if offset is None else offset[seen]
    model = PartialLikelihood(
        sets, x[seen], names, strata=strata, weights=sampling.weights[seen], offset=offset, ties=ties
    )
    return model.solve(lambda contributions: sampling.variance(sampling.over_everyone(contributions.total)))
