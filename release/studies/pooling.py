"""Hazard ratios from pools: their accuracy (Juwara et al. 2023, Table 2) and the power of their test (Table 3)."""

from typing import Literal

import numpy as np
import pandas as pd

from estimators.core.errors import FitError
from estimators.core.results import Z_95, ChiSquare
from release.report.charts import Interval, Series, curve_chart, forest_chart
from release.studies.pooling_cohort import TERMS, Design, Replicate, Scenario, designs
from release.studies.pooling_curves import curves
from release.studies.running import Record, Results, Runner, accuracy, replicate, summarise
from release.studies.scenarios import PoolingSettings


def pooling_study(settings: PoolingSettings, run: Runner) -> Results:
    known = {"estimates": _estimates, "power": _power, "curves": curves}
    parts = [known[part](settings, run) for part in settings.parts]
    return Results(
        {name: table for part in parts for name, table in part.tables.items()},
        {name: plot for part in parts for name, plot in part.plots.items()},
    )


def _estimates(settings: PoolingSettings, run: Runner) -> Results:
    scenarios = [Scenario(settings, settings.coefficients, events) for events in settings.events]
    records = replicate(run, "Estimates", _fit_designs, scenarios, settings.replicates)
    table = summarise(records, ["events", "term", "design", "controls"], _table_2)
    return Results({"estimates": table}, {f"estimates-{term}": _forest(table, term) for term in TERMS})


def _fit_designs(item: tuple[Scenario, int]) -> list[Record]:
    scenario, settings, drawn = item[0], item[0].settings, Replicate(*item)
    records = []
    for design in designs(settings, settings.controls, settings.pool_sizes):
        try:
            fit = drawn.data(design).fit()
            coef, se = fit.coef, fit.se
        except FitError:
            coef = se = np.full(len(TERMS), np.nan)
        where = {"events": scenario.events, "design": design.label, "controls": design.controls}
        records += [
            {**where, "term": term, "truth": truth, "estimate": estimate, "se": error}
            for term, truth, estimate, error in zip(TERMS, scenario.coefficients, coef, se, strict=True)
        ]
    return sorted(records, key=lambda record: str(record["term"]))


def _table_2(done: pd.DataFrame) -> Record:
    """The paper's relative efficiency is the median model variance over the variance between replicates."""
    return {
        **accuracy(done),
        "mean_absolute_bias": (done.estimate - done.truth).abs().mean(),
        "relative_efficiency": (done.se**2).median() / done.estimate.std() ** 2,
    }


def _forest(table: pd.DataFrame, term: str) -> str:
    table = table[table.term == term]
    rows: dict[str, list[Interval | None]] = {}
    for row in table.to_dict("records"):
        name = row["design"] + ("" if pd.isna(row["controls"]) else f", {row['controls']:g} controls")
        error, reach = row["estimate"] - row["truth"], Z_95 * np.nan_to_num(row["empirical_se"])
        rows.setdefault(name, []).append(Interval(error, error - reach, error + reach) if row["replicates"] else None)
    labels = [f"{100 * events:g}% events" for events in table.events.unique()]
    axis = f"Error in the log hazard ratio of {term} (mean ± 1.96 SD)"
    return forest_chart(list(rows.items()), labels, axis, ratios=False)


def _power(settings: PoolingSettings, run: Runner) -> Results:
    cases = [
        (Scenario(settings, (float(np.log(ratio)), 0.0), events), ratio)
        for ratio in settings.power_ratios
        for events in settings.power_events
    ]

    def rejections(done: pd.DataFrame) -> Record:
        share = (done.estimate < settings.level).mean()
        return {"rejected": share, "simulation_se": np.sqrt(share * (1 - share) / len(done))}

    records = replicate(run, "Power", _test_designs, cases, settings.replicates)
    table = summarise(records, ["hazard_ratio", "events", "design"], rejections)
    plots = {}
    for events, own in table.dropna(subset="rejected").sort_values("hazard_ratio", kind="stable").groupby("events"):
        style: Literal["line", "points"] = "line" if len(settings.power_ratios) > 1 else "points"
        lines = [
            Series(str(design), np.log(line.hazard_ratio.to_numpy()), line.rejected.to_numpy(), style)
            for design, line in own.groupby("design", sort=False)
        ]
        plots[f"power-{events}"] = curve_chart(lines, "Log hazard ratio of z1", "Share of tests that reject")
    return Results({"power": table}, plots)


def _test_designs(item: tuple[tuple[Scenario, float], int]) -> list[Record]:
    (scenario, ratio), number = item
    settings, drawn = scenario.settings, Replicate(scenario, number)
    return [
        {"hazard_ratio": ratio, "events": scenario.events, "design": design.label, "estimate": _p_value(drawn, design)}
        for design in designs(settings, [settings.power_controls], settings.power_pool_sizes)
    ]


def _p_value(drawn: Replicate, design: Design) -> float:
    """The likelihood-ratio test of the first term, with the second in both models."""
    try:
        data = drawn.data(design)
        both, second = np.array([data.fit().loglik, data.fit(first=1).loglik], dtype=float)
    except FitError:
        return np.nan
    return ChiSquare(max(2 * (both - second), 0.0), 1).p
