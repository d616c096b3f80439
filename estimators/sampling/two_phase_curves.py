"""Survival by exposure on a two-phase sample, and the contrasts between exposures (Katki and Mark 2008)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.errors import FitError
from estimators.core.results import Z_95, Estimate, Fit
from estimators.curves.curve import Curve, log_log_limits
from estimators.curves.kaplan_meier import LifeTable, just_after
from estimators.sampling.sampling_model import SamplingModel


@dataclass(frozen=True, eq=False)
class Reading:
    """A curve, its values at the chosen times, and each person's influence (rows) on those values (columns)."""

    curve: Curve
    survival: Floats
    influence: Floats


@dataclass(frozen=True, eq=False)
class GroupSurvival:
    """One group's curve, and its survival at each of the chosen times."""

    curve: Curve
    survival: Floats
    se: Floats
    lower: Floats
    upper: Floats


@dataclass(frozen=True, eq=False)
class Comparison:
    """Survival at the times `at`. Each contrast is at the latest of them, and is the target's survival less another."""

    at: Floats
    groups: dict[str, GroupSurvival]
    target: str | None
    differences: dict[str, Estimate]
    # The rest come from standardization only.
    crude: GroupSurvival | None = None
    crude_difference: Estimate | None = None
    attributable_risk: Estimate | None = None
    fit: Fit | None = None
    notes: tuple[str, ...] = ()


def two_phase_curves(
    time: Floats,
    event: Bools,
    group: Ints,
    labels: Sequence[str],
    sampling: SamplingModel,
    *,
    at: Floats | None = None,
    target: str | None = None,
    entry: Floats | None = None,
    estimator: str = "product-limit",
) -> Comparison:
    """A weighted curve for each group code. `at` defaults to the last observed event."""
    at = times_of_interest(at, time[sampling.observed & event])
    readings = {}
    for code, label in enumerate(labels):
        rows = sampling.observed & (group == code)
        if not rows.any():
            raise FitError(f"Nobody is observed in the group '{label}'. Merge it with another.")
        readings[label] = read_curve(time, event, entry, sampling.weights * rows, at, estimator)
    return compare(readings, sampling, at, target)


def times_of_interest(at: Floats | None, event_times: Floats) -> Floats:
    if not len(event_times):
        raise FitError("No event is observed, so there is no curve. Check the event column and its coding.")
    return np.array([event_times.max()]) if at is None or not len(at) else np.asarray(at, dtype=float)


def read_curve(
    time: Floats, event: Bools, entry: Floats | None, weights: Floats, at: Floats, estimator: str
) -> Reading:
    """The curve of the people with a positive weight."""
    rows = weights > 0
    entry = None if entry is None else entry[rows]
    table = LifeTable(time[rows], event[rows], entry=entry, weights=weights[rows], estimator=estimator)
    influence = np.zeros((len(time), len(at)))
    influence[rows] = table.influence(just_after(at))
    curve = replace(table.steps, at_risk=table.at_risk, events=table.events)
    return Reading(curve, curve.at(just_after(at)), influence)


def compare(
    readings: Mapping[str, Reading],
    sampling: SamplingModel,
    at: Floats,
    target: str | None,
    crude: Reading | None = None,
) -> Comparison:
    """Give each reading its errors, and contrast the target with the others and with the crude curve."""
    last = int(np.argmax(at))

    def se(influence: Floats) -> Floats:
        return np.sqrt(np.maximum(np.diag(sampling.variance(influence)), 0.0))

    def summary(reading: Reading) -> GroupSurvival:
        own = se(reading.influence)
        return GroupSurvival(reading.curve, reading.survival, own, *log_log_limits(reading.survival, own))

    groups = {label: summary(reading) for label, reading in readings.items()}
    result = Comparison(at, groups, target, {}, None if crude is None else summary(crude))
    if target is None:
        return result
    best = readings[target]

    def difference(other: Reading) -> Estimate:
        return Estimate.normal((best.survival - other.survival)[last], se(best.influence - other.influence)[last])

    result = replace(result, differences={label: difference(own) for label, own in readings.items() if label != target})
    if crude is None:
        return result
    result = replace(result, crude_difference=difference(crude))
    risk, crude_risk = 1 - best.survival[last], 1 - crude.survival[last]
    if not (risk > 0 and crude_risk > 0):
        return replace(
            result, notes=(f"There is no attributable risk by time {at[last]:g}: no event is seen by then.",)
        )
    # The interval is symmetric in log(1 − PAR), the log of the ratio of the two risks.
    ratio, log_se = risk / crude_risk, se(crude.influence / crude_risk - best.influence / risk)[last]
    lower, upper = 1 - ratio * np.exp(Z_95 * log_se), 1 - ratio * np.exp(-Z_95 * log_se)
    return replace(result, attributable_risk=Estimate(*map(float, (1 - ratio, ratio * log_se, lower, upper))))
