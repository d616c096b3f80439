"""`poolgate draft`."""

import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from release.cli.fit.flags import column_option, columns_option, new_file_option
from release.cli.reading import reading_options
from release.cli.terminal import json_option, print_json, print_table, say, warn


@click.command()
@click.argument("data", type=click.Path(path_type=Path))
@new_file_option("--out", ".yaml", "Write the request to this new file. Default: print it.")
@click.option("--title", help="The study's name.")
@click.option("--purpose", help="What the recipient will do with the extract.")
@click.option("--requester", help="Who asks.")
@click.option("--recipient", help="Who receives it.")
@column_option("--id", "Each person's identifier. Default: a guess.")
@column_option("--time", "The end of follow-up. Default: a guess.")
@column_option("--start", "The date on which follow-up starts, if the time is a date. Default: a guess.")
@click.option("--time-unit", type=click.Choice(["days", "weeks", "months", "years"]), help="The unit of time.")
@column_option("--event", "Whether follow-up ended in the event. Default: a guess.")
@click.option("--event-value", metavar="CODE", help="The code of the event.")
@columns_option("--covariates", "The model's covariates. Default: the first ten that look usable.")
@json_option
@reading_options
def draft(data: Path, out: Path | None, as_json: bool, reading: dict[str, Any], **answers: Any) -> None:
    """Describe a table's columns, flag likely identifiers, and write a commented request to start from.

    What the flags do not give is guessed from the columns, or left blank.

    \b
    Example:
      poolgate draft cohort.csv --out request.yaml
    """
    from release.intake.draft import BLANK, draft_request
    from release.reading.options import ReadOptions
    from release.reading.survey import survey
    from release.reading.table import read_table
    from release.site.storage import write_file

    options = ReadOptions(**reading)
    table = read_table(data, None, options)
    columns = survey(table)
    given = {key: list(value) if key == "covariates" else value for key, value in answers.items() if value}
    request = draft_request(_as_seen_from(out, data), len(table), columns, options, given)
    warn([*table.notes, *(column.problem for column in columns if column.problem)])
    if out is not None:
        write_file(out, request.encode())
    if as_json:
        described = [asdict(column) for column in columns]
        print_json({"file": table.name, "rows": len(table), "columns": described, "request": request, "out": out})
    elif out is None:
        say(request.rstrip())
    else:
        say(f"{table.name}: {len(table):,} rows\n")
        rows = [
            (each.name, each.kind, f"{each.distinct:,}", f"{each.missing:,}", each.identifier or "") for each in columns
        ]
        print_table(("Column", "Holds", "Distinct", "Missing", "Likely identifier"), rows, (2, 3))
        if f"# {BLANK}:" in request:
            say(f"\nWrote {out}. Fill in its lines marked {BLANK}, then run: poolgate check {out}")
        else:
            say(f"\nWrote {out}. Check its guesses, then run: poolgate release {out} --out outgoing")


def _as_seen_from(request: Path | None, data: Path) -> str:
    """A request's paths are relative to its own folder, so an absolute path stays as it is."""
    if request is None or data.is_absolute():
        return data.as_posix()
    return Path(os.path.relpath(data.parent.resolve() / data.name, request.parent.resolve())).as_posix()
