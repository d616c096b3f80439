"""Survival curves as a table, a file and a plot."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from release.cli.fit.output import limits, number, write_csv, write_new
from release.cli.terminal import print_table

if TYPE_CHECKING:
    from estimators.curves.curve import Curve

Reading = tuple[Any, ...]  # group, time, survival, se, lower, upper


def print_survival(readings: Iterable[Reading], incidence: bool) -> None:
    rows = []
    for group, time, survival, se, lower, upper in readings:
        value, low, high = (1 - survival, 1 - upper, 1 - lower) if incidence else (survival, lower, upper)
        rows.append((group, f"{time:g}", number(value), number(se), limits(low, high)))
    print_table(("Group", "Time", _quantity(incidence), "SE", "95% interval"), rows, range(1, 5))


def write_curves(path: Path, curves: Mapping[str, "Curve"]) -> None:
    import pandas as pd

    def steps(label: str, curve: "Curve") -> pd.DataFrame:
        columns = {name: getattr(curve, name) for name in ("time", "at_risk", "events", "survival", "se")}
        return pd.DataFrame({"group": label} | {name: own for name, own in columns.items() if own is not None})

    write_csv(path, pd.concat([steps(label, curve) for label, curve in curves.items()], ignore_index=True))


def plot_curves(
    path: Path, curves: Mapping[str, "Curve"], ends: Mapping[str, float], time_label: str, incidence: bool
) -> None:
    """Each curve runs from time 0 to its end, with a band if it has errors."""
    import numpy as np

    from estimators.curves.curve import log_limits
    from release.report.charts import Series, curve_chart

    series = []
    for label, curve in curves.items():
        times = np.concatenate([[0.0], curve.time, [curve.time.max(initial=ends[label])]])
        survival, se = np.append(1.0, curve.at(times[1:])), np.append(0.0, curve.se_at(times[1:]))
        lines = [survival] if curve.se is None else [survival, *log_limits(survival, se)]
        height, *band = [1 - line for line in lines] if incidence else lines
        series.append(Series(label, times, height, "step", *band))
    write_new(path, curve_chart(series, time_label, _quantity(incidence)).encode())


def _quantity(incidence: bool) -> str:
    return "Cumulative incidence" if incidence else "Survival"
