"""`fit linkage`."""

import math
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import estimators
from release.cli.fit.flags import Coding, coding_options, column_option, columns_option, forest_option, table_options
from release.cli.fit.loading import load
from release.cli.fit.output import limits, number, terms_document
from release.cli.fit.weibull import plot_hazard_ratios, weibull_document
from release.cli.terminal import print_json, print_table, say, warn

if TYPE_CHECKING:
    from estimators import Estimate, Fit, LinkageAnalysis
    from estimators.linkage.methods import LinkageFit

ALL = "all"
METHOD = click.Choice(["complete-case", "ipw", "censor", "mirm", "mics", ALL])
WEIGHTS = click.Choice(["equation-4", "table-1"])


@click.command()
@column_option("--time", "The matched record's time of death, usually an age; blank for no match.", required=True)
@column_option("--score", "The chance, from 0 to 1, that the match is true.", required=True)
@column_option("--census", "The time, on the same scale, at which the person was known to be alive.", required=True)
@column_option("--end", "The time, on the same scale, at which the study ended for them.", required=True)
@coding_options
@click.option("--threshold", default=0.8, show_default=True, help="A score at or above this is unequivocal.")
@click.option(
    "--method", type=METHOD, default="mics", show_default=True, help="How to treat the unmatched and equivocal."
)
@columns_option("--by", "The groups for match rates and medians. Default: the first covariate, if it has few values.")
@click.option("--tau", type=float, help="For mirm: the limit on imputed times. Default: the last matched time.")
@click.option("--imputations", type=click.IntRange(2, 10_000), default=50, show_default=True, help="For mirm and mics.")
@click.option("--seed", type=click.IntRange(0), default=1, show_default=True, help="For the imputations.")
@click.option(
    "--ipw-weights",
    type=WEIGHTS,
    default=WEIGHTS.choices[0],
    show_default=True,
    help="For ipw: weight every match by its score, or only the equivocal ones.",
)
@forest_option
@table_options
def linkage(
    data: Path, reading: dict[str, Any], coding: Coding, method: str, plot: Path | None, as_json: bool, **model: Any
) -> None:
    """Survival when deaths come from imperfect record linkage.

    Each method gives Cox and Weibull estimates and median survival; --method all sets them side by side.

    \b
    Example:
      poolgate fit linkage linked.csv --time death_age --score score --census census --end end \\
        --covariates x,z --method all
    """
    numbers = [model[role] for role in ("time", "score", "census", "end")]
    inputs = load(data, reading, None, coding, numbers=numbers, groups=model["by"])
    chosen: dict[str, Any] = {} if method == ALL else {"methods": method}
    result = estimators.linkage_analysis(inputs.frame, **(inputs.keywords | chosen | model))
    notes = [*result.notes]
    if model["tau"] is not None and "mirm" not in result.methods:
        notes.append("--tau has no effect: it is for the method mirm.")
    warn(notes)
    if plot is not None:
        plot_hazard_ratios(plot, {name: fit.cox for name, fit in result.methods.items()})
    if not as_json:
        _print(result, model["threshold"])
        return
    methods = {name: _document(fit) for name, fit in result.methods.items()}
    shared = {"method": method, "threshold": model["threshold"], "by": result.by, "reference": result.reference}
    own = {"methods": methods} if method == ALL else methods[method]
    print_json(shared | {"matches": result.matches.to_dict("index")} | own | {"notes": notes})


def _document(fit: "LinkageFit") -> dict[str, Any]:
    return {
        "terms": terms_document(fit.cox),
        "covariance": fit.cox.covariance,
        "weibull": weibull_document(fit.weibull),
        "medians": {group: median and asdict(median) for group, median in fit.medians.items()},
    }


def _print(result: "LinkageAnalysis", threshold: float) -> None:
    fits, grouping = result.methods, ", ".join(result.by) or "Group"
    counts = [
        (group, f"{people:,}", *(f"{count:,} ({count / people:.1%})" for count in found))
        for group, people, *found in result.matches.itertuples()
    ]
    print_table((grouping, "People", "Matched", f"Score of {threshold:g} or more"), counts, (1, 2, 3))

    def side_by_side(title: str, cells: Callable[["LinkageFit"], dict[str, tuple[str, str]]]) -> None:
        columns = [cells(fit) for fit in fits.values()]
        rows = [[name * (not line), *(own[name][line] for own in columns)] for name in columns[0] for line in (0, 1)]
        say()
        print_table([title, *fits], rows, range(1, len(fits) + 1))

    side_by_side("Cox hazard ratio", lambda fit: _ratios(fit.cox))
    side_by_side("Weibull time ratio", lambda fit: _ratios(fit.weibull.time_ratios, fit.cox))
    side_by_side("Weibull hazard ratio", lambda fit: _ratios(fit.weibull.hazard_ratios))
    side_by_side("Median survival", lambda fit: {group: _median(own) for group, own in fit.medians.items()})
    say("\nUnder each estimate is its 95% interval.")
    if result.reference:
        say("Reference levels: " + "; ".join(f"{name} = {level}" for name, level in result.reference.items()))


def _ratios(fit: "Fit", terms_of: "Fit | None" = None) -> dict[str, tuple[str, str]]:
    table = terms_document(fit)
    rows = ((name, table[name]) for name in (terms_of or fit).names)
    return {name: (number(own["ratio"]), limits(own["lower"], own["upper"])) for name, own in rows}


def _median(median: "Estimate | None") -> tuple[str, str]:
    if median is None:
        return "not reached", ""
    return number(median.estimate), "" if math.isnan(median.se) else limits(median.lower, median.upper)
