"""`poolgate sample`: a plain sample of a cohort's rows, for use inside the site."""

import secrets
import shlex
from pathlib import Path
from typing import Any

import click

import estimators
from release.cli.fit.flags import (
    Command,
    FollowUp,
    column_option,
    columns_option,
    event_options,
    follow_up_options,
    new_file_option,
    table_options,
)
from release.cli.fit.loading import Inputs, load
from release.cli.fit.output import write_new
from release.cli.terminal import print_json, say, warn

NOT_CLEARED = (
    "This sample holds people's own records, and is not cleared for release. "
    "To let data leave the site, use `poolgate release`."
)
fraction_type = click.FloatRange(0, 1, min_open=True)


def draw_options(command: Command) -> Command:
    seed = click.option(
        "--seed",
        type=click.IntRange(min=0),
        default=lambda: secrets.randbelow(10**9),
        metavar="N",
        help="The same seed and table give the same sample. Default: a new one, which is printed.",
    )
    out = new_file_option("--out", ".csv", "Where to write the sample. Default: standard output.")
    prefix = click.option("--prefix", default="", help="Begin the new columns' names with this, to keep them apart.")
    return seed(out(prefix(table_options(command))))


@click.group(subcommand_metavar="DESIGN DATA ...")
def sample() -> None:
    """Draw a plain sample for use inside the site. It is not cleared for release.

    \b
    Example:
      poolgate sample ncc cohort.csv --time days --event died --controls 5 --seed 1 --out sets.csv
    """


@sample.command()
@follow_up_options
@click.option("--controls", "-m", type=click.IntRange(min=1), default=1, show_default=True, help="For each case.")
@columns_option("--match", "Controls share these columns' values with their case.")
@click.option("--weights", is_flag=True, help="Add sampling_weight, for `fit samuelsen`.")
@draw_options
def ncc(
    data: Path,
    reading: dict[str, Any],
    follow_up: FollowUp,
    out: Path | None,
    prefix: str,
    as_json: bool,
    **design: Any,
) -> None:
    """Nested case-control: controls from each case's risk set.

    The rows gain the columns set, case and risk_time.

    \b
    Example:
      poolgate sample ncc cohort.csv --time days --event died --controls 5 --match sex --out sets.csv
    """
    inputs = load(data, reading, follow_up, groups=design["match"], every_column=True)
    drawn = estimators.draw_nested_case_control(inputs.frame, **inputs.keywords, **design)
    _deliver(drawn, inputs, design["seed"], out, prefix, as_json)


@sample.command("case-cohort")
@event_options
@click.option("--fraction", type=fraction_type, help="The share of the cohort to draw for the subcohort.")
@click.option("--size", type=click.IntRange(min=1), help="Or the subcohort's size.")
@column_option("--subcohort", "Or a column that marks a subcohort already drawn.")
@columns_option("--strata", "Draw within each combination of these columns, in proportion.")
@draw_options
def case_cohort(
    data: Path,
    reading: dict[str, Any],
    event: str,
    event_value: str | None,
    out: Path | None,
    prefix: str,
    as_json: bool,
    **design: Any,
) -> None:
    """A random subcohort, plus every case.

    The rows gain the columns subcohort and sampling_weight.

    \b
    Example:
      poolgate sample case-cohort cohort.csv --event died --fraction 0.2 --seed 1 --out sample.csv
    """
    roles: dict[str, Any] = {"groups": design["strata"], "flags": [design["subcohort"]]}
    inputs = load(data, reading, event=(event, event_value), every_column=True, **roles)
    drawn = estimators.draw_case_cohort(inputs.frame, **inputs.keywords, **design)
    sizes = [f"{label}={size}" if design["strata"] else str(size) for label, size in drawn.cohort_sizes.items()]
    warn([f"To fit this sample, give {' '.join(f'--cohort-size {shlex.quote(size)}' for size in sizes)}."])
    _deliver(drawn, inputs, design["seed"], out, prefix, as_json)


@sample.command("two-phase")
@event_options
@columns_option("--strata", "Draw within each combination of these columns.")
@click.option("--fraction", type=fraction_type, help="The share of each stratum's non-cases to draw.")
@click.option("--size", type=click.IntRange(min=1), help="Or how many of each stratum's non-cases.")
@click.option("--case-fraction", type=fraction_type, default=1.0, show_default=True, help="The share of its cases.")
@draw_options
def two_phase(
    data: Path,
    reading: dict[str, Any],
    event: str,
    event_value: str | None,
    out: Path | None,
    prefix: str,
    as_json: bool,
    **design: Any,
) -> None:
    """Cases and non-cases, drawn within strata.

    The rows gain the column sampling_weight. The sampling model is the event times the strata, such as 'died*stage'.

    \b
    Example:
      poolgate sample two-phase cohort.csv --event died --strata stage --size 50 --out sample.csv
    """
    inputs = load(data, reading, event=(event, event_value), groups=design["strata"], every_column=True)
    drawn = estimators.draw_two_phase(inputs.frame, **inputs.keywords, **design)
    _deliver(drawn, inputs, design["seed"], out, prefix, as_json)


def _deliver(
    drawn: "estimators.Sample", inputs: Inputs, seed: int, out: Path | None, prefix: str, as_json: bool
) -> None:
    from release.reading.csv_out import to_csv_bytes

    if as_json and out is None:
        raise click.UsageError("--json prints a summary, so the sample itself needs --out.")
    content = to_csv_bytes(drawn.table(inputs.cells, prefix))
    warn([*drawn.notes, NOT_CLEARED])
    summary = f"Drew {len(drawn.rows):,} rows from a cohort of {sum(drawn.cohort_sizes.values()):,}, with seed {seed}."
    if out is None:
        warn([summary])
        click.echo(content, nl=False)
        return
    write_new(out, content)
    if as_json:
        document = {"file": str(out), "rows": len(drawn.rows), "seed": seed, "cohort_sizes": drawn.cohort_sizes}
        print_json(document | {"cleared_for_release": False, "notes": drawn.notes})
    else:
        say(f"{summary} Wrote {out}.")
