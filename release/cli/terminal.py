"""What every command shares: exit statuses, common options, tables, JSON and progress."""

import io
import json
import math
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click

from release.report.printable import plain

DONE, BAD_INPUT, REFUSED, PENDING = 0, 2, 3, 4
PIPED_WIDTH = 120

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
home_option = click.option(
    "--home",
    type=click.Path(file_okay=False, path_type=Path),
    help="The site's home. Default: $POOLGATE_HOME, else the platform's data folder.",
)
trust_option = click.option(
    "--trust",
    multiple=True,
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    metavar="PEM",
    help="A sending site's site.pem; repeat for several. Default: this site's own.",
)


def forgive_narrow_consoles() -> None:
    """A console in cp1252 shows what it cannot spell as an escape. It must never stop a command that has acted."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper) and stream.errors != "backslashreplace":
            stream.reconfigure(errors="backslashreplace")


def say(text: str = "") -> None:
    click.echo(plain(text))


def warn(notes: Iterable[str]) -> None:
    for note in notes:
        click.echo(f"Note: {plain(note)}", err=True)


def print_json(document: Any) -> None:
    click.echo(json.dumps(_strict(document), indent=2, allow_nan=False, default=str))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]], numeric: Iterable[int] = ()) -> None:
    """Print rows under a header; the columns numbered in `numeric` are set flush right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table, right = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False), set(numeric)
    for index, name in enumerate(header):
        table.add_column(Text(plain(name)), justify="right" if index in right else "left", overflow="fold")
    for row in rows:
        table.add_row(*(Text(plain(cell)) for cell in row))
    console = Console(width=shutil.get_terminal_size().columns if sys.stdout.isatty() else PIPED_WIDTH)
    with console.capture() as captured:
        console.print(table)
    click.echo("\n".join(line.rstrip() for line in captured.get().splitlines()))


@contextmanager
def progress() -> Iterator[Callable[[str], None]]:
    """Give a function that names the present step on standard error: a spinner on a terminal, else a line."""
    if not sys.stderr.isatty():
        yield lambda step: click.echo(f"{plain(step)}...", err=True)
        return
    from rich.console import Console
    from rich.text import Text

    with Console(stderr=True).status("") as status:
        yield lambda step: status.update(Text(plain(step)))


def _strict(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if hasattr(value, "tolist"):
        return _strict(value.tolist())
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
