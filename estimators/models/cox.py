"""The Cox proportional hazards model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.partial_likelihood import PartialLikelihood, Solution, clustered, independent
from estimators.core.results import fit_only
from estimators.core.risk_sets import RiskSets, counted_events


@dataclass(frozen=True, eq=False)
class Baseline:
    """One stratum's cumulative hazard at its event times, for someone whose terms and offset are all zero."""

    time: Floats
    cumulative_hazard: Floats


def solve_cox(
    time: Floats,
    event: Bools,
    x: Floats,
    names: Sequence[str],
    *,
    entry: Floats | None = None,
    strata: Ints | None = None,
    weights: Floats | None = None,
    offset: Floats | None = None,
    cluster: Ints | None = None,
    robust: bool = False,
    ties: str = "efron",
) -> Solution:
    """Log hazard ratios. `robust` or `cluster` gives the sandwich variance."""
    risk_sets = RiskSets.of(time, counted_events(event, weights), entry, strata)
    model = PartialLikelihood(risk_sets, x, names, strata=strata, weights=weights, offset=offset, ties=ties)
    return model.solve(clustered(cluster) if cluster is not None else independent if robust else None)


fit_cox = fit_only(solve_cox)


def baseline_hazard(solution: Solution) -> dict[int, Baseline]:
    """Breslow's estimator (Efron's, under his ties), by the code of each stratum that has events."""
    model, hazards, sets = solution.model, solution.hazards, solution.model.risk_sets
    at_centre = hazards.shift + model.centre @ solution.coef + model.offset_centre
    with np.errstate(over="ignore"):  # Zero may lie far outside the data, as for a calendar year.
        increments = np.exp(np.log(sets.over_cases(hazards.hazard)) - at_centre[sets.stratum])
    codes, starts = np.unique(sets.stratum, return_index=True)
    pieces = zip(codes, np.split(sets.time, starts[1:]), np.split(increments, starts[1:]), strict=True)
    return {int(code): Baseline(time, np.cumsum(own)) for code, time, own in pieces}
