"""The Cox model on a two-phase sample, weighted by a fitted sampling model (Mark and Katki 2006)."""

from collections.abc import Sequence

import numpy as np

from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.partial_likelihood import PartialLikelihood, Solution
from estimators.core.results import fit_only
from estimators.core.risk_sets import RiskSets
from estimators.sampling.sampling_model import SamplingModel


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
    """Log hazard ratios. The arrays have a row for each row of `sampling`; the unobserved ones are not read."""
    seen = sampling.observed
    strata = None if strata is None else strata[seen]
    sets = RiskSets.of(time[seen], np.asarray(event)[seen], None if entry is None else entry[seen], strata)
    offset = None if offset is None else offset[seen]
    model = PartialLikelihood(
        sets, x[seen], names, strata=strata, weights=sampling.weights[seen], offset=offset, ties=ties
    )
    return model.solve(lambda contributions: sampling.variance(sampling.over_everyone(contributions.total)))


fit_two_phase_cox = fit_only(solve_two_phase_cox)
