"""`poolgate approve`, `reject`, `return` and `withdraw`."""

import sys
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from release.cli.keys import passphrase
from release.cli.terminal import DONE, PENDING, REFUSED, home_option, json_option, print_json, say
from release.report.printable import plain

if TYPE_CHECKING:
    from release.custody.submission import Outcome
    from release.site.home import Home

id_argument = click.argument("release_id", metavar="ID")
as_option = click.option("--as", "name", required=True, metavar="NAME", help="Who is acting.")
reason_option = click.option("--reason", required=True, metavar="TEXT", help="Why. The ledger keeps it.")


@click.command()
@id_argument
@as_option
@click.option("--out", type=click.Path(path_type=Path), metavar="DIR", help="In place of the folder first named.")
@click.option("--conditions", default="", metavar="TEXT", help="Printed under your signature, for the recipient.")
@home_option
@json_option
def approve(release_id: str, name: str, out: Path | None, conditions: str, home: Path | None, as_json: bool) -> None:
    """Sign a pending release. The last approval writes the output folder; until then the exit status is 4.

    The passphrase comes from a prompt or $POOLGATE_PASSPHRASE.

    \b
    Example:
      poolgate approve 20300131-090000-k7mq --as first
    """
    from release.custody import signoff

    def sign(site: "Home") -> "Outcome":
        return signoff.approve(site, release_id, name, _passphrase(name), out, conditions)

    carry_out(sign, home, release_id, as_json, unwanted=("rejected", "returned"))


@click.command()
@id_argument
@as_option
@reason_option
@home_option
@json_option
def reject(release_id: str, name: str, reason: str, home: Path | None, as_json: bool) -> None:
    """Refuse a pending release for good.

    \b
    Example:
      poolgate reject 20300131-090000-k7mq --as first --reason "No agreement on file"
    """
    from release.custody import signoff

    carry_out(lambda site: signoff.reject(site, release_id, name, _passphrase(name), reason), home, release_id, as_json)


@click.command("return")
@id_argument
@as_option
@reason_option
@home_option
@json_option
def return_for_changes(release_id: str, name: str, reason: str, home: Path | None, as_json: bool) -> None:
    """Send a pending release back. The changed request is audited afresh, under a new id.

    \b
    Example:
      poolgate return 20300131-090000-k7mq --as first --reason "Leave out the stage"
    """
    from release.custody.signoff import return_for_changes as send_back

    carry_out(lambda site: send_back(site, release_id, name, _passphrase(name), reason), home, release_id, as_json)


@click.command()
@id_argument
@as_option
@click.option("--reason", default="", metavar="TEXT", help="Why. The ledger keeps it.")
@home_option
@json_option
def withdraw(release_id: str, name: str, reason: str, home: Path | None, as_json: bool) -> None:
    """Take back a pending release that you requested.

    \b
    Example:
      poolgate withdraw 20300131-090000-k7mq --as analyst
    """
    from release.custody import signoff

    carry_out(lambda site: signoff.withdraw(site, release_id, name, reason), home, release_id, as_json)


def carry_out(
    action: "Callable[[Home], Outcome]",
    home: Path | None,
    release_id: str,
    as_json: bool,
    unwanted: tuple[str, ...] = (),
) -> None:
    """Act on a release, say where it now stands, and exit. To end in an `unwanted` state is a refusal."""
    from release.custody.refusal import NotAllowed
    from release.site.home import Home

    site = Home.open(home)
    try:
        outcome = action(site)
    except NotAllowed as error:
        click.echo(f"Refused: {plain(error)}", err=True)
        if as_json:
            state = site.ledger.release(release_id).state
            print_json({"verdict": "refused", "release_id": release_id, "state": state, "message": str(error)})
        sys.exit(REFUSED)
    if as_json:
        print_json(asdict(outcome))
    else:
        say(_standing(outcome))
    sys.exit(REFUSED if outcome.verdict in unwanted else PENDING if outcome.awaiting else DONE)


def _standing(outcome: "Outcome") -> str:
    if outcome.awaiting:
        return f"Signed. {outcome.release_id} still awaits: {', '.join(outcome.awaiting)}."
    if outcome.verdict != "released":
        return f"{outcome.release_id} is {outcome.verdict}. Nothing has left the site."
    if outcome.out:
        return f"{outcome.release_id} is released, in {outcome.out}."
    return f"{outcome.release_id} is released. Write it with `poolgate ledger publish {outcome.release_id} --out DIR`."


def _passphrase(name: str) -> str:
    return passphrase(f"Passphrase of {plain(name)}")
