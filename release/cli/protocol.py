"""`protocol draft`, `show` and `schema`."""

from pathlib import Path
from typing import Any

import click

from release.cli.fit.flags import new_file_option
from release.cli.reading import reading_options
from release.cli.terminal import json_option, print_json, say, warn


@click.group()
def protocol() -> None:
    """A study's protocol: what every site must measure and code alike.

    \b
    Example:
      poolgate protocol draft --covariates age,sex --out study.yaml
    """


@protocol.command()
@click.argument("data", required=False, type=click.Path(path_type=Path))
@click.option("--covariates", required=True, metavar="A,B", help="The model's columns or formulas.")
@click.option("--categorical", default="", metavar="A,B", help="Columns of DATA whose numbers are codes.")
@click.option("--name", default="study", show_default=True, help="What the study is called.")
@click.option(
    "--time-unit",
    type=click.Choice(["days", "weeks", "months", "years"]),
    default="days",
    show_default=True,
    help="The unit to which every site's times are converted.",
)
@new_file_option("--out", ".yaml", "Write the protocol to this new file. Default: print it.")
@reading_options
def draft(
    data: Path | None,
    covariates: str,
    categorical: str,
    name: str,
    time_unit: str,
    out: Path | None,
    reading: dict[str, Any],
) -> None:
    """Write a commented protocol to start from. A table of your own, DATA, suggests the levels and ranges.

    \b
    Example:
      poolgate protocol draft cohort.csv --covariates age,sex --out study.yaml
    """
    from estimators.core.formula import formula_columns, rejoined
    from release.intake.protocol_draft import draft_protocol
    from release.reading.options import ReadOptions
    from release.reading.table import read_header, read_table
    from release.site.storage import write_file

    model, coded = (rejoined([one.strip() for one in text.split(",")], ", ") for text in (covariates, categorical))
    options = ReadOptions(**reading)
    columns = dict.fromkeys(formula_columns(model, read_header(data, options) if data else ()))
    if data is not None:
        table = read_table(data, list(columns), options)
        columns = {column: table.covariate(column, column in coded) for column in columns}
        warn([*table.notes, f"The levels and ranges come from {table.name}. Read them before you send them on."])
    text = draft_protocol(name, time_unit, model, columns)
    if out is None:
        say(text.rstrip())
    else:
        write_file(out, text.encode())
        say(f"Wrote {out}. Complete it, then run: poolgate protocol show {out}")


@protocol.command()
@click.argument("file", type=click.Path(path_type=Path))
@json_option
def show(file: Path, as_json: bool) -> None:
    """Check a protocol, and print it as a release carries it, with its hash.

    \b
    Example:
      poolgate protocol show study.yaml
    """
    from release.intake.conformity import protocols_policy
    from release.intake.protocol import Protocol
    from release.reading.documents import read_document

    found = read_document(file).validate(Protocol)
    protocols_policy(found)
    if unbounded := [name for name in found.columns if name not in found.levels and name not in found.ranges]:
        warn([f"No levels or range are given for {', '.join(unbounded)}, so another code or unit would not be caught."])
    if as_json:
        print_json({"protocol": found.model_dump(mode="json", exclude_unset=True), "sha256": found.sha256})
    else:
        say(f"{found.file.decode()}# SHA-256 of the lines above: {found.sha256}")


@protocol.command()
@json_option
def schema(as_json: bool) -> None:
    """Print the JSON Schema of a protocol, with which an editor can complete and check one.

    \b
    Example:
      poolgate protocol schema > protocol.schema.json
    """
    from release.intake.protocol import Protocol

    print_json(Protocol.model_json_schema())
