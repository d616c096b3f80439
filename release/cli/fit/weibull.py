"""`fit weibull`."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import estimators
from release.cli.fit.flags import (
    Coding,
    FollowUp,
    coding_options,
    follow_up_options,
    forest_option,
    robust_option,
    table_options,
    weights_option,
)
from release.cli.fit.loading import load
from release.cli.fit.output import limits, number, print_terms, show_regression, terms_document, write_new
from release.cli.fit.regressions import cluster_option
from release.cli.terminal import print_json, say, warn

if TYPE_CHECKING:
    from estimators import Fit
    from estimators.models.weibull import WeibullFit


@click.command()
@follow_up_options
@coding_options
@weights_option
@cluster_option
@robust_option
@forest_option
@table_options
def weibull(
    data: Path,
    reading: dict[str, Any],
    follow_up: FollowUp,
    coding: Coding,
    plot: Path | None,
    as_json: bool,
    **model: Any,
) -> None:
    """The Weibull accelerated failure time model.

    It gives event-time ratios, and the hazard ratios that they imply. The plot shows the hazard ratios.

    \b
    Example:
      poolgate fit weibull cohort.csv --time days --event died --covariates age,sex
    """
    inputs = load(data, reading, follow_up, coding, numbers=[model["weights"]], groups=[model["cluster"]])
    result = estimators.weibull_regression(inputs.frame, **inputs.keywords, **model)
    title = f"Weibull model ({'model-based' if result.hazards.fit.likelihood_ratio else 'robust'} errors)"
    hazards, shape = result.hazards, result.model.shape
    if plot is not None:
        plot_hazard_ratios(plot, {"Weibull model": hazards.fit})
    if as_json:
        warn(hazards.notes)
        counts = {"model": title, "rows": hazards.rows, "events": hazards.events}
        rest = {"reference": hazards.reference, "loglik": hazards.fit.loglik, "notes": hazards.notes}
        print_json(counts | weibull_document(result.model) | rest)
        return
    show_regression(hazards, title, as_json=False, plot=None)
    say()
    print_terms(result.model.time_ratios, "Time ratio")
    say("The intercept's ratio is the Weibull scale of someone whose terms are all zero.")
    say(f"Shape: {number(shape.estimate)} ({limits(shape.lower, shape.upper)}). Above 1, the hazard rises with time.")


def plot_hazard_ratios(path: Path, fits: dict[str, "Fit"]) -> None:
    """A forest plot of fits that have the same terms."""
    from release.report.charts import Interval, forest_chart

    rows: dict[str, list[Interval]] = {}
    for fit in fits.values():
        for name, *own in zip(fit.names, fit.coef, *fit.interval, strict=True):
            rows.setdefault(name, []).append(Interval(*own))
    write_new(path, forest_chart(list(rows.items()), list(fits)).encode())


def weibull_document(fit: "WeibullFit") -> dict[str, Any]:
    """`terms` are on the scale of log time; `covariance` is theirs, with the log shape last."""
    return {
        "terms": terms_document(fit.time_ratios),
        "hazard_ratios": terms_document(fit.hazard_ratios),
        "shape": asdict(fit.shape),
        "covariance": fit.parameters.covariance,
    }
