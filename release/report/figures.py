"""The report's two charts."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from audit.evidence.bundle import Evidence, if_known
from audit.policy.plan import Plan
from estimators.core.results import Fit
from estimators.curves.curve import Curve
from release.report.charts import Interval, Series, curve_chart, forest_chart
from release.report.discretion import Discretion, Outgoing

TERMS_IN_A_CHART = 14


def full_figures(evidence: Evidence) -> dict[str, str]:
    """The charts that could be drawn, for the dossier."""
    forests = if_known(lambda: forest_plots(fits_to_show(evidence, Discretion()), len(evidence.plan.terms)))
    charts = {"forest": forests and forests[0], "curves": if_known(lambda: curves_plot(evidence, Discretion()))}
    return {name: chart for name, chart in charts.items() if chart}


def fits_to_show(evidence: Evidence, discretion: Discretion) -> dict[str, Fit]:
    """From cohort to extract. The extract's own fit needs no rounding, since any recipient can repeat it."""
    if evidence.extract.is_own_estimate:
        return {"Whole cohort": with_labels(evidence.extract_fit, evidence.plan)}
    fits = {"Whole cohort" if evidence.cohort.measured.all() else "Untouched data": discretion.fit(evidence.local_fit)}
    if (sample := evidence.sample_fit) is not None:
        fits["Unpooled sample" if evidence.plan.design.kind == "pooled" else "Untouched sample"] = discretion.fit(
            sample
        )
    fits["Extract"] = evidence.extract_fit
    return {source: with_labels(fit, evidence.plan) for source, fit in fits.items()}


def with_labels(fit: Fit, plan: Plan) -> Fit:
    return replace(fit, names=tuple(map(plan.label, fit.names)))


def forest_plots(fits: Mapping[str, Fit], terms_in_a_chart: int = TERMS_IN_A_CHART) -> list[str]:
    """A long model is drawn as several charts, each of which fits a page."""
    intervals = [
        {name: Interval(*one) for name, *one in zip(fit.names, fit.coef, *fit.interval, strict=True)}
        for fit in fits.values()
    ]
    rows = [(name, [own.get(name) for own in intervals]) for name in intervals[0]]
    return [
        forest_chart(rows[start : start + terms_in_a_chart], list(fits))
        for start in range(0, len(rows), terms_in_a_chart)
    ]


def curves_plot(evidence: Evidence, discretion: Discretion) -> str:
    curves = evidence.curves
    own = discretion.curve(curves.cohort, curves.end)
    if isinstance(discretion, Outgoing):
        cohort = Series("Whole cohort, rounded", own.time, own.survival, "points")
    else:
        cohort = curve_series("Whole cohort", own)
    return curve_chart([cohort, curve_series("From the extract", curves.extract)], *curve_labels(evidence.plan))


def curve_series(label: str, curve: Curve) -> Series:
    return Series(label, np.append(0.0, curve.time), np.append(1.0, curve.survival))


def curve_labels(plan: Plan) -> tuple[str, str]:
    return f"Time in {plan.time_unit}", "Share free of the event"
