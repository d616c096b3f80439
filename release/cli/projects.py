"""`poolgate project`."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from release.cli.stewarding import FILE, NAMES, as_steward, print_facts
from release.cli.terminal import home_option, json_option, print_json, print_table, say

SHOWN = ("state", "title", "recipient", "datasets", "requesters", "approval", "approval_date", "expires", "closed")
SHOWN_AFTER = ("closed_because", "legal_basis", "lay_summary", "public_benefit", "terms", "documents")
name_argument = click.argument("name")
approval_option = click.option("--approval", required=True, metavar="TEXT", help="The approval's reference.")
approved_option = click.option("--approval-date", metavar="DATE", help="The day on which it was given.")
expires_option = click.option("--expires", required=True, metavar="DATE", help="The last day, as 2030-01-31 (UTC).")


def describing_options(command: Callable[..., None]) -> Callable[..., None]:
    for option in (
        click.option("--document", "documents", multiple=True, type=FILE, help="To attach; repeat for several."),
        click.option("--public-benefit", default="", metavar="TEXT", help="For the public register."),
        click.option("--lay-summary", default="", metavar="TEXT", help="For the public register."),
        click.option("--legal-basis", default="", metavar="TEXT", help="For the public register."),
        click.option("--title", default="", metavar="TEXT", help="For the report and the register."),
        approved_option,
    ):
        command = option(command)
    return command


@click.group()
def project() -> None:
    """Say what may go to whom, and until when.

    \b
    Example:
      poolgate project list
    """


@project.command()
@name_argument
@click.option("--recipient", required=True, metavar="TEXT", help="The organisation that may receive the data.")
@click.option("--datasets", required=True, type=NAMES, help="The datasets that it may draw on.")
@approval_option
@expires_option
@describing_options
@click.option("--terms", default="", metavar="TEXT", help="The terms of use for page one, in place of the usual ones.")
@click.option("--requesters", type=NAMES, default="", help="Who may ask under it. Default: anyone.")
@as_steward
def add(steward: Any, as_json: bool, **given: Any) -> None:
    """Add a project. The rule `project` refuses a release outside it or after it.

    \b
    Example:
      poolgate project add relapse --recipient Centre --datasets wilms --approval "REC 1/23" --expires 2030-12-31
    """
    _show(steward.add_project(**given), as_json)


@project.command("list")
@home_option
@json_option
def list_projects(home: Path | None, as_json: bool) -> None:
    """List the projects, open or ended.

    \b
    Example:
      poolgate project list
    """
    from release.custody.governance.steward import Steward

    found = Steward(home).projects()
    if as_json:
        print_json({"projects": found})
    elif found:
        rows = [
            (one["name"], one["state"], one["recipient"], ", ".join(one["datasets"]), one["expires"]) for one in found
        ]
        print_table(["Project", "State", "Recipient", "Datasets", "Expires"], rows)
    else:
        say("There is no project yet. `poolgate project add` makes one.")


@project.command()
@name_argument
@click.option("--documents", "out", type=click.Path(path_type=Path), metavar="DIR", help="Write them to a new folder.")
@home_option
@json_option
def show(name: str, out: Path | None, home: Path | None, as_json: bool) -> None:
    """Show a project, with every approval that it has had.

    \b
    Example:
      poolgate project show relapse
    """
    from release.site.governance import vault
    from release.site.governance.projects import project_called
    from release.site.home import Home
    from release.site.storage import check_destination, new_folder, write_file

    found = project_called(site := Home.open(home), name)
    if out is not None:
        check_destination(out, option="--documents")
        with new_folder(out.absolute(), f"project-{found.name}") as folder:
            for number, one in enumerate(found.documents, 1):
                write_file(folder / f"{number}-{Path(one['name']).name}", vault.get(site, one["sealed"]))
    _show(found.to_json(), as_json)


@project.command()
@name_argument
@describing_options
@as_steward
def describe(steward: Any, as_json: bool, **given: Any) -> None:
    """Fill in or correct what the register says of a project, or attach documents.

    \b
    Example:
      poolgate project describe relapse --document agreement.pdf
    """
    _show(steward.describe_project(**given), as_json)


@project.command()
@name_argument
@approval_option
@approved_option
@expires_option
@as_steward
def renew(steward: Any, as_json: bool, **given: Any) -> None:
    """Extend a project, under a new or amended approval.

    \b
    Example:
      poolgate project renew relapse --approval "REC 1/23, amendment 1" --expires 2032-12-31
    """
    _show(steward.renew_project(**given), as_json)


@project.command()
@name_argument
@click.option("--reason", required=True, metavar="TEXT", help="Why. The ledger keeps it.")
@as_steward
def close(steward: Any, as_json: bool, **given: Any) -> None:
    """End a project for good. Nothing more leaves under it, and its releases fall due for destruction.

    \b
    Example:
      poolgate project close relapse --reason "The study is published"
    """
    _show(steward.close_project(**given), as_json)


def _show(found: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(found)
        return
    print_facts("Project", found["name"], found, (*SHOWN, *SHOWN_AFTER))
    if len(found["approvals"]) > 1:
        say()
        rows = [
            [one[key] or "" for key in ("approval", "approval_date", "expires", "by")] for one in found["approvals"]
        ]
        print_table(["Approval", "Given", "Until", "Recorded by"], rows)
