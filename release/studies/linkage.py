"""Each method for imperfect linkage beside the fit that sees every death (Marks-Anglin et al. 2024, Figures 2 to 5)."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from estimators.core.arrays import Floats
from estimators.core.errors import FitError
from estimators.core.results import Z_95
from estimators.linkage.linked_rows import LinkedRows, analysis_rows
from estimators.linkage.methods import METHODS, LinkedRecords, fit_data_sets
from release.report.charts import Interval, forest_chart
from release.studies.linkage_cohort import Setting
from release.studies.running import Record, Results, Runner, accuracy, replicate, stream, summarise
from release.studies.scenarios import LinkageSettings

FULL = "fully-observed"
Estimates = dict[str, tuple[float, float]]  # Each estimand's estimate and standard error.


def linkage_study(settings: LinkageSettings, run: Runner) -> Results:
    cases = [Setting.of(settings, number) for number in settings.settings]
    records = replicate(run, "Linkage", _fit_methods, [(case, case.truths()) for case in cases], settings.replicates)
    table = summarise(records, ["setting", "estimand", "method"], _bias)
    plots = {
        f"bias-{name}".replace("_", "-"): _forest(own, str(name))
        for name, own in table.groupby("estimand", sort=False)
        if own.bias.notna().any()
    }
    return Results({"linkage": table}, plots)


def _fit_methods(item: tuple[tuple[Setting, dict[str, float]], int]) -> list[Record]:
    (setting, truths), number = item
    records, life = setting.draw(stream(setting.study.seed, setting.number, number))
    # The models hold the terms that made the lifetimes; only the chance of a match always uses both.
    modelled = records if setting.alpha[2] else replace(records, x=records.x[:, :1], names=("x",))
    found = {
        method: _estimates(records, modelled, sets)
        for method, sets in _data_sets(setting, number, records, modelled, life)
    }
    unknown = (np.nan, np.nan)
    return [
        {"setting": setting.number, "estimand": name, "method": method, "truth": truth}
        | dict(zip(("estimate", "se"), own.get(name, unknown), strict=True))
        | {"full": found[FULL].get(name, unknown)[0]}
        for name, truth in truths.items()
        for method, own in found.items()
    ]


def _data_sets(
    setting: Setting, number: int, records: LinkedRecords, modelled: LinkedRecords, life: Floats
) -> Iterator[tuple[str, Iterable[LinkedRows]]]:
    study, count = setting.study, len(life)
    yield FULL, [LinkedRows(np.arange(count), np.minimum(life, records.end), life < records.end, np.ones(count))]
    for method in METHODS:
        for tau in study.tau if method == "mirm" else [None]:
            label = method if tau is None else f"{method}-{tau:g}"
            rng, source = stream(study.seed, setting.number, number, label), records if method == "ipw" else modelled
            sets = analysis_rows(
                source,
                method,
                study.threshold,
                rng,
                tau=tau,
                imputations=study.imputations,
                ipw_weights=study.ipw_weights,
            )
            yield label, sets


def _estimates(records: LinkedRecords, modelled: LinkedRecords, sets: Iterable[LinkedRows]) -> Estimates:
    exposure, covariate = records.x.T
    groups = {f"median_x{x}": exposure == x for x in (0, 1)}
    groups |= {f"median_x{x}_z{z}": (exposure == x) & (covariate == z) for x in (0, 1) for z in (0, 1)}
    try:
        fit = fit_data_sets(modelled, sets, groups)
    except FitError:
        return {}
    found = {name: (median.estimate, median.se) for name, median in fit.medians.items() if median is not None}
    if (low := found.get("median_x0")) and (high := found.get("median_x1")):
        found["median_difference"] = (high[0] - low[0], float(np.hypot(high[1], low[1])))
    ratios = fit.weibull.time_ratios
    return found | {
        "log_hazard_ratio": (fit.cox.coef[0], fit.cox.se[0]),
        "log_time_ratio": (ratios.coef[1], ratios.se[1]),
    }


def _bias(done: pd.DataFrame) -> Record:
    """As in the paper, bias is measured from the fully observed estimate of the same replicate."""
    gap = done.estimate - done.full
    return {**accuracy(done), "bias": gap.mean(), "bias_simulation_se": gap.sem()}


def _forest(table: pd.DataFrame, estimand: str) -> str:
    rows: dict[str, list[Interval | None]] = {}
    for row in table.to_dict("records"):
        bias, reach = row["bias"], Z_95 * np.nan_to_num(row["se"])
        interval = None if np.isnan(bias) else Interval(bias, bias - reach, bias + reach)
        rows.setdefault(f"Setting {row['setting']}", []).append(interval)
    axis = f"Bias in the {estimand.replace('_', ' ')} (± 1.96 mean standard errors)"
    return forest_chart(list(rows.items()), list(table.method.unique()), axis, ratios=False)
