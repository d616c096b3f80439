"""What the commands of governance share."""

import functools
import sys
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import click

from release.cli.terminal import REFUSED, home_option, json_option, print_json, print_table, say
from release.report.printable import plain

FILE = click.Path(dir_okay=False, path_type=Path)


class _Names(click.ParamType[list[str]]):
    name = "A,B"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        return [name.strip() for name in value.split(",") if name.strip()] if isinstance(value, str) else value


NAMES = _Names()


def as_steward(command: Callable[..., None], named: bool = False) -> Callable[..., None]:
    """Add --as, --home and --json, and pass a Steward. An act that is not allowed exits 3."""

    @functools.wraps(command)
    def acting(actor: str | None, home: Path | None, as_json: bool, **given: Any) -> None:
        from release.custody.governance.steward import Steward
        from release.custody.refusal import NotAllowed

        try:
            command(Steward(home, name=actor), as_json, **given)
        except NotAllowed as error:
            click.echo(f"Refused: {plain(error)}", err=True)
            if as_json:
                print_json({"verdict": "refused", "message": str(error)})
            sys.exit(REFUSED)

    who = click.option("--as", "actor", required=named, metavar="NAME", help="Who is acting, for the ledger.")
    return who(home_option(json_option(acting)))


def print_facts(kind: str, name: str, found: Mapping[str, Any], keys: Iterable[str]) -> None:
    told = ((key.replace("_", " "), found[key]) for key in keys if found[key])
    print_table([kind, name], [(key, ", ".join(one) if isinstance(one, list) else one) for key, one in told])


def print_accounting(found: Mapping[str, Any], whom: str) -> None:
    if not found["releases"]:
        but = " that could be searched" if found["unsearchable"] else ""
        say(f"No release{but} drew on {whom}.")
    headings = {
        "releases": f"These releases drew on {whom}:",
        "pending": "These would, but await sign-off and have not left:",
        "unsearchable": "These cannot be searched, so they may have:",
    }
    for key, heading in headings.items():
        if found[key]:
            say(f"{heading}\n" if key == "releases" else f"\n{heading}\n")
            for one in found[key]:
                fate = f"; destroyed on {one['destroyed_on']}" if one["destroyed_on"] else ""
                say(f"{one['date']}  {one['release_id']} ({one['state']}{fate})")
                told = {"To": one["recipient"], "For": one["purpose"], "Project": one["project"]}
                told["Columns"] = ", ".join(["the event and its time", *one["columns"]])
                told |= {"People": one["people"] > 1 and one["people"], "How": one["how"]}
                for label, text in told.items():
                    if text:
                        say(f"  {label + ':':9}{' '.join(str(text).split())}")
    if found["counted_in"]:
        ids = ", ".join(one["release_id"] for one in found["counted_in"])
        say(f"\nNot sampled, but counted in the cohort's totals and estimates, in: {ids}")
