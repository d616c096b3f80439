"""Survival curves from pools, beside the cohort's (Juwara et al. 2023, Figure 4 and Table 4)."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from estimators.core.arrays import Floats
from estimators.core.errors import FitError
from estimators.curves.curve import Curve
from estimators.curves.experience import product_limit
from estimators.curves.kaplan_meier import fit_kaplan_meier
from estimators.sampling.pooled_curve import PoolTimes, algorithm_1, pooled_experience
from release.report.charts import Series, curve_chart
from release.studies.pooling_cohort import Design, People, Pooled, Replicate, Scenario, designs
from release.studies.running import Record, Results, Runner, replicate, summarise
from release.studies.scenarios import PoolingSettings

GRID_POINTS = 101
KEYS = ["events", "design", "method"]


def curves(settings: PoolingSettings, run: Runner) -> Results:
    scenarios = [Scenario(settings, settings.coefficients, events) for events in settings.events]
    cases = [(scenario, scenario.horizon) for scenario in scenarios]
    records = replicate(run, "Curves", _draw_curves, cases, settings.replicates)
    summaries = summarise(records, KEYS, _table_4)
    means = pd.concat(_mean_curve(done) for _, done in records.dropna(subset="estimate").groupby(KEYS, sort=False))
    plots = {}
    for events, own in means.groupby("events"):
        lines = [
            Series(f"{design}, {method}", line.time.to_numpy(), line.survival.to_numpy(), "line")
            for (design, method), line in own.groupby(KEYS[1:], sort=False)
        ]
        plots[f"curves-{events}"] = curve_chart(lines, "Time", "Mean survival")
    return Results({"curve-summaries": summaries, "curves": means}, plots)


def _draw_curves(item: tuple[tuple[Scenario, float], int]) -> list[Record]:
    (scenario, horizon), number = item
    settings, drawn = scenario.settings, Replicate(scenario, number)
    grid, truth = np.linspace(0, horizon, GRID_POINTS), _kaplan_meier(drawn.cohort)
    records = []
    for design in designs(settings, [settings.curve_controls], settings.pool_sizes):
        for method, curve in _curves_of(drawn, design):
            record: Record = {"events": scenario.events, "design": design.label, "method": method, "estimate": np.nan}
            if curve is not None and truth is not None:
                record |= {
                    "until": horizon,
                    "estimate": curve.restricted_mean(horizon),
                    "median": np.nan if curve.median is None else curve.median,
                    "survival": curve.at(grid),
                    "gaps": curve.at(grid) - truth.at(grid),
                    "worst": _largest_gap(curve, truth, horizon),
                    "end": curve.time[-1],
                    "worst_to_end": _largest_gap(curve, truth, curve.time[-1]),
                }
            records.append(record)
    return records


def _kaplan_meier(people: People) -> Curve | None:
    return fit_kaplan_meier(people.time, people.event) if people.event.any() else None


def _curves_of(drawn: Replicate, design: Design) -> Iterator[tuple[str, Curve | None]]:
    try:
        data = drawn.data(design)
    except FitError:
        data = None
    if isinstance(data, People):
        yield "kaplan-meier", _kaplan_meier(data)
        return
    rng = drawn.stream("noise", design.pool_size)
    times = _released_times(drawn, data, rng) if data is not None and len(data.pools.members) else None
    if times is None or not times.shown.any():
        yield from (("product-limit", None), ("algorithm-1", None))
    else:
        yield (
            "product-limit",
            product_limit([pooled_experience(_less_mean_noise(times, drawn.scenario.settings.noise))]),
        )
        yield "algorithm-1", algorithm_1([times], rng)


def _released_times(drawn: Replicate, data: Pooled, rng: np.random.Generator) -> PoolTimes:
    """As in the paper's Table 1: each pool's earliest time plus |N(0, half the gap to the next)|, and its risk set."""
    settings, members, exits = drawn.scenario.settings, data.pools.members, np.sort(data.people.time)
    count, slots, size = members.shape
    first = np.sort(data.people.time[members[:, 0]].min(axis=1))
    risk_set = len(exits) - np.searchsorted(exits, first, side="right").astype(float)
    time = first + np.abs(rng.normal(0, settings.noise * np.diff(first, append=exits[-1])))
    shown = np.where(risk_set >= settings.min_risk_set, 1.0, np.nan)
    sizes, sequence = np.full(count, size), np.zeros(count, np.int64)
    return PoolTimes(time * shown, risk_set * shown, sizes, sequence, drawn.order, slots - 1, float(exits[-1]))


def _less_mean_noise(times: PoolTimes, noise: float) -> PoolTimes:
    """`analyze` takes off a release's known mean shift. The paper's is a known share of the gap between pools."""
    time, shown = times.time.copy(), np.flatnonzero(times.shown)
    shown = shown[np.argsort(time[shown])]
    time[shown] -= min(noise * math.sqrt(2 / math.pi), 1) * np.diff(time[shown], prepend=0)
    return replace(times, time=time)


def _largest_gap(curve: Curve, truth: Curve, until: float) -> float:
    steps = np.append(curve.time, truth.time)
    return float(np.abs(curve.at(steps) - truth.at(steps))[steps <= until].max(initial=0))


def _table_4(done: pd.DataFrame) -> Record:
    """A median is summarised only if every replicate reaches one, since those that do are the short ones."""
    medians = done["median"].to_numpy(float)
    return {
        "median": medians.mean(),
        "median_lower": np.quantile(medians, 0.025),
        "median_upper": np.quantile(medians, 0.975),
        "until": done.until.iloc[0],
        "restricted_mean": done.estimate.mean(),
        "restricted_mean_sd": done.estimate.std(),
        "gap_of_mean": np.abs(_stacked(done, "gaps").mean(axis=0)).max(),
        "mean_worst_gap": done.worst.mean(),
        "mean_end": done.end.mean(),
        "mean_worst_gap_to_end": done.worst_to_end.mean(),
    }


def _mean_curve(done: pd.DataFrame) -> pd.DataFrame:
    first, survival = done.iloc[0], pd.DataFrame(_stacked(done, "survival"))
    time = np.linspace(0, first["until"], GRID_POINTS)
    return pd.DataFrame(
        {**{key: first[key] for key in KEYS}, "time": time, "survival": survival.mean(), "sd": survival.std()}
    )


def _stacked(done: pd.DataFrame, column: str) -> Floats:
    return np.array(done[column].tolist())
