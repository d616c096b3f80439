"""`fit two-phase-cox`, `fit two-phase-km` and `fit standardized`."""

from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import estimators
from release.cli.fit.curve_output import plot_curves, print_survival, write_curves
from release.cli.fit.flags import (
    Coding,
    Command,
    FollowUp,
    at_option,
    coding_options,
    column_option,
    columns_option,
    curve_file_option,
    curve_plot_option,
    estimator_option,
    follow_up_options,
    forest_option,
    incidence_option,
    offset_option,
    strata_option,
    table_options,
    ties_option,
)
from release.cli.fit.loading import load
from release.cli.fit.output import limits, number, print_terms, show_regression, terms_document
from release.cli.terminal import print_json, print_table, say, warn

if TYPE_CHECKING:
    from estimators import Comparison

CRUDE = "(crude)"


def sampling_options(command: Command) -> Command:
    sampling = click.option(
        "--sampling",
        metavar="FORMULA",
        required=True,
        help="The logistic model of who is observed, such as 'died*stage'; 1 if everyone had the same chance.",
    )
    weights = column_option("--weights", "1 / the chance of being observed, when DATA holds the observed alone.")
    return sampling(weights(command))


def comparison_options(command: Command) -> Command:
    by = columns_option("--by", "The exposure, or several.", required=True)
    target = click.option(
        "--target", metavar="LEVEL", help="The level to compare the others with; A,B for two exposures."
    )
    return by(target(at_option(incidence_option(curve_file_option(curve_plot_option(command))))))


@click.command("two-phase-cox")
@follow_up_options
@coding_options
@sampling_options
@strata_option
@offset_option
@ties_option("breslow")
@forest_option
@table_options
def two_phase_cox(
    data: Path,
    reading: dict[str, Any],
    follow_up: FollowUp,
    coding: Coding,
    plot: Path | None,
    as_json: bool,
    **model: Any,
) -> None:
    """Cox's model with covariates seen on a sample only.

    DATA is the whole cohort, with blanks for the people who were not measured.

    \b
    Example:
      poolgate fit two-phase-cox cohort.csv --time days --event died --covariates age,assay \\
        --sampling 'died*stage'
    """
    inputs = load(
        data, reading, follow_up, coding,
        numbers=[model["weights"], model["offset"]], groups=model["strata"], formulas=[model["sampling"]],
    )  # fmt: skip
    result = estimators.two_phase_regression(inputs.frame, **inputs.keywords, **model)
    show_regression(result, f"Two-phase Cox model ({model['ties'].title()} ties)", as_json, plot)


@click.command("two-phase-km")
@follow_up_options
@sampling_options
@columns_option("--categorical", "Numeric columns of the sampling model that are categories.")
@comparison_options
@estimator_option
@table_options
def two_phase_km(categorical: tuple[str, ...], **given: Any) -> None:
    """Survival by an exposure seen on a sample only.

    Risk differences are at the latest of --at, by default the last observed event.

    \b
    Example:
      poolgate fit two-phase-km cohort.csv --time days --event died --sampling 'died*stage' \\
        --by quartile --target Q4 --plot quartiles.svg
    """
    _compare(
        estimators.two_phase_survival, coding=Coding(covariates=(), categorical=categorical, reference={}), **given
    )


@click.command()
@follow_up_options
@partial(coding_options, required=False)
@sampling_options
@comparison_options
@click.option(
    "--standard",
    type=click.Choice(["cohort", "complete-rows"]),
    default="cohort",
    show_default=True,
    help="Average over the cohort, or over the observed rows as they stand, as Katki and Mark do.",
)
@table_options
def standardized(**given: Any) -> None:
    """Standardized survival and attributable risk.

    Survival had everyone each level of --by, averaged over the confounders in --covariates. The attributable risk
    is the share of risk that would go if everyone had the level --target.

    \b
    Example:
      poolgate fit standardized cohort.csv --time days --event died --sampling 'died*stage' \\
        --by quartile --covariates age,sex --target Q4 --at 1825
    """
    _compare(estimators.standardized_survival, **given)


def _compare(
    analysis: Command,
    data: Path,
    reading: dict[str, Any],
    follow_up: FollowUp,
    coding: Coding,
    incidence: bool,
    curve: Path | None,
    plot: Path | None,
    as_json: bool,
    **model: Any,
) -> None:
    inputs = load(
        data, reading, follow_up, coding, numbers=[model["weights"]], groups=model["by"], formulas=[model["sampling"]]
    )
    result: Comparison = analysis(inputs.frame, **inputs.keywords, **model)
    warn(result.notes)
    groups = result.groups | ({CRUDE: result.crude} if result.crude else {})
    curves = {label: group.curve for label, group in groups.items()}
    if curve is not None:
        write_curves(curve, curves)
    if plot is not None:
        last = max(own.time.max(initial=0.0) for own in curves.values())
        plot_curves(plot, curves, dict.fromkeys(curves, last), follow_up.time, incidence)
    if as_json:
        print_json(_document(result))
        return
    if result.fit is not None:
        print_terms(result.fit)
        say()
    readings = [
        (label, *row)
        for label, own in groups.items()
        for row in zip(result.at, own.survival, own.se, own.lower, own.upper, strict=True)
    ]
    print_survival(readings, incidence)
    _print_contrasts(result)


def _document(result: "Comparison") -> dict[str, Any]:
    parts = ("survival", "se", "lower", "upper")
    groups = {
        label: {"time": result.at, **{part: getattr(own, part) for part in parts}, "incidence": 1 - own.survival}
        for label, own in result.groups.items()
    }
    differences = {label: asdict(own) for label, own in result.differences.items()}
    document = {"groups": groups, "target": result.target, "time": result.at.max(), "differences": differences}
    if result.crude is not None and result.fit is not None:
        latest = [getattr(result.crude, part)[result.at.argmax()] for part in parts]
        document |= {
            "crude": asdict(estimators.Estimate(*latest)),
            "crude_difference": result.crude_difference and asdict(result.crude_difference),
            "attributable_risk": result.attributable_risk and asdict(result.attributable_risk),
            "terms": terms_document(result.fit),
        }
    return document | {"notes": result.notes}


def _print_contrasts(result: "Comparison") -> None:
    differences = {**result.differences, CRUDE: result.crude_difference}
    contrasts = {f"Risk in {label} less risk in {result.target}": own for label, own in differences.items()}
    contrasts[f"Attributable risk, had everyone {result.target}"] = result.attributable_risk
    rows = [
        (name, number(own.estimate), number(own.se), limits(own.lower, own.upper))
        for name, own in contrasts.items()
        if own is not None
    ]
    if rows:
        say()
        print_table((f"By time {result.at.max():g}", "Estimate", "SE", "95% interval"), rows, (1, 2, 3))
