"""`fit km`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import estimators
from release.cli.fit.curve_output import plot_curves, print_survival, write_curves
from release.cli.fit.flags import (
    FollowUp,
    at_option,
    columns_option,
    curve_file_option,
    curve_plot_option,
    estimator_option,
    follow_up_options,
    incidence_option,
    robust_option,
    table_options,
    weights_option,
)
from release.cli.fit.loading import load
from release.cli.fit.output import limits, number
from release.cli.terminal import print_json, print_table, say, warn

if TYPE_CHECKING:
    from estimators import GroupCurve

DEFAULT_TIMES = 5


@click.command()
@follow_up_options
@columns_option("--by", "A curve for each combination of these columns.")
@at_option
@click.option("--rmst", type=float, metavar="T", help="Give the restricted mean survival up to this time.")
@click.option("--given", type=float, metavar="T", help="Start the curves here, among those still event-free.")
@weights_option
@robust_option
@estimator_option
@incidence_option
@curve_file_option
@curve_plot_option
@table_options
def km(
    data: Path,
    reading: dict[str, Any],
    follow_up: FollowUp,
    at: tuple[float, ...],
    incidence: bool,
    curve: Path | None,
    plot: Path | None,
    as_json: bool,
    **model: Any,
) -> None:
    """Kaplan-Meier curves, medians and restricted means.

    \b
    Example:
      poolgate fit km cohort.csv --time days --event died --by arm --at 365,730 --plot arms.svg
    """
    inputs = load(data, reading, follow_up, numbers=[model["weights"]], groups=model["by"])
    result = estimators.survival_curves(inputs.frame, **inputs.keywords, **model)
    groups, furthest = result.groups, max([*at, model["rmst"] or 0])
    notes = [*result.notes] + [
        f"Follow-up in the group '{label}' ends at {group.last_time:g}; its last value is carried on to {furthest:g}."
        for label, group in groups.items()
        if group.last_time < furthest
    ]
    documents = {label: _document(group, at) for label, group in groups.items()}
    warn(notes)
    curves = {label: group.curve for label, group in groups.items()}
    if curve is not None:
        write_curves(curve, curves)
    if plot is not None:
        plot_curves(plot, curves, {label: own.last_time for label, own in groups.items()}, follow_up.time, incidence)
    if as_json:
        print_json({"groups": documents, "notes": notes})
    else:
        _print(groups, at, model["rmst"], incidence)


def _document(group: "GroupCurve", at: tuple[float, ...]) -> dict[str, Any]:
    table = group.table(at or None)
    document: dict[str, Any] = {"rows": group.rows, "events": group.events, "median": group.median}
    document["median_lower"], document["median_upper"] = group.median_limits
    if group.rmst is not None:
        document |= {"rmst": group.rmst.estimate, "rmst_se": group.rmst.se}
    return document | {name: table[name].to_numpy() for name in ("time", "survival", "se", "lower", "upper")}


def _print(groups: dict[str, "GroupCurve"], at: tuple[float, ...], rmst: float | None, incidence: bool) -> None:
    def median(group: "GroupCurve") -> str:
        return "not reached" if group.median is None else number(group.median)

    header = ["Group", "Rows", "Events", "Median", "95% interval", *([f"Mean to {rmst:g}", "SE"] if rmst else [])]
    rows = [
        [label, f"{group.rows:,}", f"{group.events:,}", median(group), limits(*group.median_limits)]
        + ([number(group.rmst.estimate), number(group.rmst.se)] if group.rmst else [])
        for label, group in groups.items()
    ]
    print_table(header, rows, range(1, len(header)))
    say()
    last = max(group.last_time for group in groups.values())
    times = at or sorted({float(f"{last * part / (DEFAULT_TIMES + 1):.2g}") for part in range(1, DEFAULT_TIMES + 1)})
    readings = [
        (label, *row)
        for label, group in groups.items()
        for row in group.table(times).itertuples(index=False)
        if at or row[0] <= group.last_time
    ]
    print_survival(readings, incidence)
