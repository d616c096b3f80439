"""`poolgate draft`."""

import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from release.cli.fit.flags import new_file_option
from release.cli.reading import reading_options
from release.cli.terminal import json_option, print_json, print_table, say, warn


@click.command()
@click.argument("data", type=click.Path(path_type=Path))
@new_file_option("--out", ".yaml", "Write the request to this new file. Default: print it.")
@json_option
@reading_options
def draft(data: Path, out: Path | None, as_json: bool, reading: dict[str, Any]) -> None:
    """Describe a table's columns, flag likely identifiers, and write a commented request to start from.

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
    request = draft_request(_as_seen_from(out, data), len(table), columns, options)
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
        say(f"\nWrote {out}. Fill in its lines marked {BLANK}, then run: poolgate check {out}")


def _as_seen_from(request: Path | None, data: Path) -> str:
    """A request's paths are relative to its own folder, so an absolute path stays as it is."""
    if request is None or data.is_absolute():
        return data.as_posix()
    return Path(os.path.relpath(data.parent.resolve() / data.name, request.parent.resolve())).as_posix()
