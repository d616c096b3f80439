"""`fit cox`, `fit clogit` and `fit fine-gray`."""

from pathlib import Path
from typing import Any

import click

import estimators
from release.cli.fit.flags import (
    Coding,
    FollowUp,
    censor_option,
    coding_options,
    column_option,
    columns_option,
    follow_up_options,
    forest_option,
    new_file_option,
    offset_option,
    robust_option,
    strata_option,
    table_options,
    ties_option,
    weights_option,
)
from release.cli.fit.loading import load
from release.cli.fit.output import show_regression, write_csv

cluster_option = column_option("--cluster", "Rows that belong together, for clustered errors.")


@click.command()
@follow_up_options
@click.option("--intervals", is_flag=True, help="Several rows a person, each at risk after --entry and up to --time.")
@column_option("--id", "With --intervals, whose each row is.")
@coding_options
@strata_option
@weights_option
@offset_option
@cluster_option
@robust_option
@ties_option("efron")
@click.option(
    "--time-scale",
    type=click.Choice(["km", "log"]),
    default="km",
    show_default=True,
    help="Test proportional hazards against 1 - Kaplan-Meier, or against log time.",
)
@new_file_option("--baseline", ".csv", "Write the cumulative hazard of someone whose terms are all zero.")
@forest_option
@table_options
def cox(
    data: Path,
    reading: dict[str, Any],
    follow_up: FollowUp,
    coding: Coding,
    baseline: Path | None,
    plot: Path | None,
    as_json: bool,
    **model: Any,
) -> None:
    """Cox's proportional hazards model.

    With --event-value, other events count as censoring, which gives cause-specific hazards.

    \b
    Example:
      poolgate fit cox cohort.csv --time days --event died --covariates age,sex --strata centre
    """
    numbers, groups = [model["weights"], model["offset"]], [*model["strata"], model["cluster"], model["id"]]
    inputs = load(data, reading, follow_up, coding, numbers=numbers, groups=groups)
    result = estimators.cox_regression(inputs.frame, **inputs.keywords, **model)
    if baseline is not None and result.baseline is not None:
        write_csv(baseline, result.baseline)
    errors = "model-based" if result.fit.likelihood_ratio else "robust"
    show_regression(result, f"Cox model ({model['ties'].title()} ties, {errors} errors)", as_json, plot)


@click.command()
@columns_option("--set", "The matched set that each row belongs to.", required=True)
@column_option("--case", "Whether the row is a case: 0/1, true/false or yes/no.", required=True)
@click.option("--event-value", "--case-value", metavar="CODE", help="The code of a case, under any other coding.")
@coding_options
@forest_option
@table_options
def clogit(
    data: Path,
    reading: dict[str, Any],
    set: tuple[str, ...],
    case: str,
    event_value: str | None,
    coding: Coding,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Conditional logistic regression on matched sets.

    It is exact for any number of cases in a set. On sampled risk sets, its odds ratios are hazard ratios.

    \b
    Example:
      poolgate fit clogit sets.csv --set set --case case --covariates smoker,bmi
    """
    inputs = load(data, reading, None, coding, groups=set, event=(case, event_value))
    result = estimators.conditional_logistic(inputs.frame, set, **inputs.keywords)
    show_regression(result, "Conditional logistic regression", as_json, plot, "Odds ratio")


@click.command("fine-gray")
@follow_up_options
@censor_option
@coding_options
@weights_option
@cluster_option
@forest_option
@table_options
def fine_gray(
    data: Path,
    reading: dict[str, Any],
    follow_up: FollowUp,
    censor_value: str | None,
    coding: Coding,
    weights: str | None,
    cluster: str | None,
    plot: Path | None,
    as_json: bool,
) -> None:
    """Fine and Gray's model for competing risks.

    \b
    Example:
      poolgate fit fine-gray cohort.csv --time days --event cause --event-value 1 --covariates age
    """
    inputs = load(
        data, reading, follow_up, coding, numbers=[weights], groups=[cluster], competing=True, censor_value=censor_value
    )
    result = estimators.fine_gray_regression(inputs.frame, **inputs.keywords, weights=weights, cluster=cluster)
    show_regression(result, "Fine-Gray model", as_json, plot, "Subdistribution ratio")
