"""`poolgate dataset`."""

from pathlib import Path
from typing import Any

import click

from release.cli.reading import reading_options
from release.cli.stewarding import FILE, NAMES, as_steward, print_accounting, print_facts
from release.cli.terminal import home_option, json_option, print_json, print_table, say, warn

name_argument = click.argument("name")


@click.group()
def dataset() -> None:
    """Register cohorts, and keep people who object out of them.

    \b
    Example:
      poolgate dataset list
    """


@dataset.command()
@name_argument
@click.argument("file", type=FILE, required=False)
@click.option("--id", metavar="COLUMN", help="The column that names each person.")
@click.option("--quasi-identifiers", type=NAMES, help="What a recipient may know. Default: every covariate.")
@click.option("--sensitive", type=NAMES, help="Columns whose values must not be given away.")
@click.option("--never", type=NAMES, help="Columns that may never leave, even in a sum or through a filter.")
@click.option("--description", metavar="TEXT", help="For requesters.")
@click.option("--intervals/--no-intervals", default=None, help="Whether a person may have several rows.")
@reading_options
@as_steward
def add(steward: Any, as_json: bool, **given: Any) -> None:
    """Keep an encrypted copy of a cohort. A request can add to its lists, and never take from them.

    With a NAME that is taken, this makes a new version, in which whatever is left out stays as it was.

    \b
    Example:
      poolgate dataset add wilms wilms.csv --id id --quasi-identifiers age,stage --sensitive histol
    """
    _show(steward.add_dataset(**given), as_json)


@dataset.command("list")
@home_option
@json_option
def list_datasets(home: Path | None, as_json: bool) -> None:
    """List the datasets.

    \b
    Example:
      poolgate dataset list
    """
    from release.custody.governance.steward import Steward

    found = Steward(home).datasets()
    if as_json:
        print_json({"datasets": found})
    elif found:
        rows = [
            [one["name"], one["version"], f"{one['rows']:,}", f"{one['excluded']:,}", one["description"]]
            for one in found
        ]
        print_table(["Dataset", "Version", "Rows", "Excluded", "About"], rows, numeric=[1, 2, 3])
    else:
        say("There is no dataset yet. `poolgate dataset add` registers one.")


@dataset.command()
@name_argument
@home_option
@json_option
def show(name: str, home: Path | None, as_json: bool) -> None:
    """Show a dataset's columns and versions.

    \b
    Example:
      poolgate dataset show wilms
    """
    from release.site.governance.datasets import dataset_called
    from release.site.home import Home

    _show(dataset_called(Home.open(home), name).to_json(), as_json)


@dataset.command()
@name_argument
@click.argument("file", type=FILE)
@reading_options
@as_steward
def exclude(steward: Any, as_json: bool, name: str, file: Path, reading: dict[str, Any]) -> None:
    """Keep people out of every later release, and list the earlier ones that drew on them.

    FILE lists them in a column called id, or called as the dataset's identifier is. This cannot be undone.

    \b
    Example:
      poolgate dataset exclude wilms objections.csv
    """
    found = steward.exclude(name, file, reading=reading)
    warn(found["notes"])
    if as_json:
        print_json(found)
        return
    say(f"Excluded from {found['dataset']}: {found['listed']:,}, of whom {found['new']:,} for the first time.\n")
    print_accounting(found, "them")
    if found["releases"]:
        say("\nWhat has left stays out until it is recalled: see `poolgate recall`.")


def _show(found: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(found)
        return
    print_facts("Dataset", found["name"], found, ["description", "version", "rows", "excluded"])
    marks = {"quasi_identifiers": "quasi-identifier", "sensitive": "sensitive", "never": "never leaves"}
    declared = {word: found[key] for key, word in marks.items()} | {"identifier": [found["id"]]}
    rows = [
        (one["name"], one["kind"], ", ".join(word for word, names in declared.items() if one["name"] in names))
        for one in found["columns"]
    ]
    say()
    print_table(["Column", "Holds", "Declared"], rows)
    say()
    lines = [[one[key] or "" for key in ("number", "added", "by", "file", "rows")] for one in found["versions"]]
    print_table(["Version", "Added", "By", "File", "Rows"], lines, numeric=[0, 4])
