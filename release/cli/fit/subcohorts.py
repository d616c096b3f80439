"""`fit case-cohort` and `fit samuelsen`."""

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
    strata_option,
    table_options,
)
from release.cli.fit.loading import load
from release.cli.fit.output import show_regression


def _sizes(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> int | dict[str, int] | None:
    """One size, or one for each stratum, whose label may itself hold a sign."""
    parts = [item.rpartition("=") for item in given]
    sizes = {label.strip(): click.IntRange(1, 10**12)(size, param, ctx) for label, _, size in parts}
    if len(sizes) < len(given) or ("" in sizes and len(sizes) > 1):
        raise click.BadParameter("give one number, or STRATUM=NUMBER once for each stratum.")
    return sizes.get("", sizes) or None


@click.command("case-cohort")
@follow_up_options
@coding_options
@column_option("--subcohort", "Who is in the random subcohort: 0/1, true/false or yes/no.", required=True)
@click.option(
    "--method",
    type=click.Choice(["weighted", "prentice", "self-prentice", "lin-ying", "borgan-i", "borgan-ii"]),
    default="weighted",
    show_default=True,
    help="Weighted gives cases 1 and others 1 / the sampling fraction, with robust errors.",
)
@columns_option("--sampling-strata", "The strata within which the subcohort was drawn.")
@click.option(
    "--cohort-size",
    metavar="[STRATUM=]N",
    multiple=True,
    callback=_sizes,
    help="The cohort's size, when DATA is the sample alone; repeat for each sampling stratum.",
)
@click.option(
    "--model",
    type=click.Choice(["cox", "fine-gray"]),
    default="cox",
    show_default=True,
    help="Under competing events: cause-specific hazards, or subdistribution hazards.",
)
@censor_option
@forest_option
@table_options
def case_cohort(
    data: Path,
    reading: dict[str, Any],
    follow_up: FollowUp,
    coding: Coding,
    censor_value: str | None,
    plot: Path | None,
    as_json: bool,
    **design: Any,
) -> None:
    """Cox or Fine-Gray on a subcohort plus every case.

    DATA is the whole cohort, whose covariates may be blank outside the sample, or the sample with --cohort-size.

    \b
    Example:
      poolgate fit case-cohort cohort.csv --time days --event died --covariates age,assay \\
        --subcohort drawn --method prentice
    """
    competing = design["model"] == "fine-gray"
    inputs = load(
        data, reading, follow_up, coding,
        flags=[design["subcohort"]], groups=design["sampling_strata"], competing=competing, censor_value=censor_value,
    )  # fmt: skip
    result = estimators.case_cohort_regression(inputs.frame, **inputs.keywords, **design)
    model, ratio = ("Fine-Gray", "Subdistribution ratio") if competing else ("Cox", "Hazard ratio")
    show_regression(result, f"Case-cohort {model} model ({design['method']})", as_json, plot, ratio)


@click.command()
@follow_up_options
@coding_options
@column_option("--id", "Who each row is; someone drawn for several sets counts once.", required=True)
@column_option("--weights", "1 / the chance of ever being sampled, as `sample ncc --weights` writes it.", required=True)
@strata_option
@forest_option
@table_options
def samuelsen(
    data: Path,
    reading: dict[str, Any],
    follow_up: FollowUp,
    coding: Coding,
    id: str,
    weights: str,
    strata: tuple[str, ...],
    plot: Path | None,
    as_json: bool,
) -> None:
    """Weighted Cox on a nested case-control sample.

    Breaking the matching lets each control serve in every risk set. Give the columns that were matched on as
    --strata or as covariates.

    \b
    Example:
      poolgate fit samuelsen sets.csv --time days --event died --covariates age,assay \\
        --id id --weights sampling_weight
    """
    inputs = load(data, reading, follow_up, coding, numbers=[weights], groups=[*strata, id])
    result = estimators.samuelsen_regression(inputs.frame, **inputs.keywords, person=id, weights=weights, strata=strata)
    show_regression(result, "Cox model with Samuelsen's weights", as_json, plot)
