"""Score tests of proportional hazards: does adding covariate × g(time) improve the model?

With the model-based variance this is Grambsch and Therneau's (1994) test. Under a sampling design, or a robust
variance, the same score is judged against that design's variance.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from estimators.core.arrays import Floats
from estimators.core.errors import FitError
from estimators.core.partial_likelihood import Contributions, Solution
from estimators.core.results import ChiSquare
from estimators.curves.curve import Curve


@dataclass(frozen=True)
class ProportionalHazards:
    """A small p-value says that the effect changes with time."""

    time_scale: str
    covariates: dict[str, ChiSquare]
    overall: ChiSquare


def check_proportional_hazards(
    solution: Solution, groups: Mapping[str, Sequence[int]], curve: Curve | None = None
) -> ProportionalHazards:
    """Test each group of terms, against log time or, given the cohort's `curve`, against the share who have failed."""
    hazards, sets = solution.hazards, solution.model.risk_sets
    if sets.time.min() == sets.time.max():
        raise FitError("Proportional hazards cannot be checked when every event is at the same time.")
    by_time = _log_time(sets.time) if curve is None else 1 - curve.at(np.nextafter(sets.time, -np.inf))
    by_time = by_time - by_time[sets.step].mean()
    cross = hazards.information(by_time)
    information = np.block([[hazards.information(), cross], [cross, hazards.information(by_time**2)]])
    variance = information
    if solution.variance is not None:
        total = np.hstack([hazards.score_residuals(), hazards.score_residuals(by_time)])
        from_events = np.hstack([hazards.event_residuals(), hazards.event_residuals(by_time)])
        variance = solution.variance(Contributions(total, from_events, information))
    # What is left of the new terms' score once the fitted coefficients have absorbed their share.
    adjust = np.hstack([-cross @ solution.inverse_information, np.eye(len(cross))])
    score, variance = hazards.score(by_time), adjust @ variance @ adjust.T
    tests = {name: ChiSquare.of(score[list(own)], variance[np.ix_(own, own)]) for name, own in groups.items()}
    return ProportionalHazards("log" if curve is None else "km", tests, ChiSquare.of(score, variance))


def _log_time(time: Floats) -> Floats:
    """Events at time zero count as halfway to the next event, since their logarithm does not exist."""
    if time.min() < 0:
        raise FitError("Proportional hazards cannot be checked against log time, because some times are negative.")
    return np.asarray(np.log(np.maximum(time, time[time > 0].min() / 2)))
