"""Kaplan-Meier curves by group, with their medians and restricted means."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from estimators.core.arrays import Floats
from estimators.core.errors import InputError
from estimators.core.levels import group_levels
from estimators.core.results import Estimate
from estimators.core.risk_sets import tie_times
from estimators.curves.curve import Curve, early_zero, log_limits
from estimators.curves.kaplan_meier import LifeTable, just_after
from estimators.frames.rows import Names, Rows, listed


@dataclass(frozen=True, eq=False)
class GroupCurve:
    curve: Curve
    rows: int
    events: int
    last_time: float
    median: float | None
    median_limits: tuple[float | None, float | None]
    rmst: Estimate | None

    def table(self, at: ArrayLike | None = None) -> pd.DataFrame:
        """Survival with its error and 95% limits at these times; by default the life table, at every event time."""
        curve = self.curve
        if at is None:
            columns = {"time": curve.time, "at_risk": curve.at_risk, "events": curve.events}
            times = curve.time
        else:
            columns = {"time": (wanted := checked_times(at))}
            times = just_after(wanted)
        survival, se = curve.at(times), curve.se_at(times)
        lower, upper = log_limits(survival, se)
        return pd.DataFrame(columns | {"survival": survival, "se": se, "lower": lower, "upper": upper})


@dataclass(frozen=True, eq=False)
class SurvivalCurves:
    groups: dict[str, GroupCurve]  # the one group is called `all` without `by`
    notes: tuple[str, ...]


def survival_curves(
    frame: pd.DataFrame,
    time: str,
    event: str,
    *,
    event_value: object | None = None,
    entry: str | None = None,
    by: Names = (),
    weights: str | None = None,
    robust: bool | None = None,
    rmst: float | None = None,
    estimator: str = "product-limit",
    given: float | None = None,
) -> SurvivalCurves:
    """A curve for each group, and the area under it up to the time `rmst`.

    Errors are Greenwood's, unless `robust` says otherwise or, by default, the weights are not whole. With `given`, the
    curves are of survival among those who are still free of the event at that time.
    """
    if rmst is not None and not 0 < rmst < np.inf:
        raise InputError(f"The restricted mean needs a time above zero, not {rmst:g}.")
    rows = Rows.complete(frame, [event, *listed(by), weights], time, entry)
    if given is not None:
        rows = rows.without(rows.numbers(time) <= checked_times(given), f"follow-up that ends by {given:g}")
    stop, start = tie_times(rows.numbers(time), rows.numbers(entry))
    failed = rows.flags(event, event_value)
    if not failed.any():
        raise InputError(f"There are no events, so there is no curve. Check the column '{event}' and its coding.")
    weight, robust, why_robust = rows.weights(weights, robust)
    codes, labels = group_levels(rows.frame, listed(by))
    groups, notes = {}, rows.notes + why_robust
    for code, label in enumerate(labels):
        own = np.flatnonzero(codes == code)
        table = LifeTable(
            stop[own], failed[own],
            entry=None if start is None else start[own], weights=None if weight is None else weight[own],
            estimator=estimator,
        )  # fmt: skip
        curve, area = table.curve(robust), None
        if rmst is not None:
            area = Estimate.normal(curve.restricted_mean(rmst), table.restricted_mean_se(rmst, robust))
        lower, upper = log_limits(curve.survival, curve.se_at(curve.time))
        limits = replace(curve, survival=lower).median, replace(curve, survival=upper).median
        last = float(stop[own].max())
        groups[label] = GroupCurve(curve, len(own), int(failed[own].sum()), last, curve.median, limits, area)
        if why := early_zero(curve, last if weight is None else float(stop[own][weight[own] > 0].max(initial=0))):
            notes += (f"The curve of the group '{label}' {why}: start it later, with `given` (--given).",)
    return SurvivalCurves(groups, notes)


def checked_times(at: ArrayLike) -> Floats:
    times = np.atleast_1d(np.asarray(at, dtype=float))
    if not np.all(np.isfinite(times) & (times >= 0)):
        raise InputError("The times at which to give survival must be numbers, zero or more.")
    return times
