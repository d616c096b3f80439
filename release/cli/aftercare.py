"""After a release: `poolgate recall`, and `poolgate ledger person`, `destroyed`, `overdue`, `incident`, `register`."""

import functools
from pathlib import Path
from typing import Any

import click

from release.cli.keys import passphrase
from release.cli.signoff import id_argument
from release.cli.stewarding import FILE, as_steward, print_accounting
from release.cli.terminal import home_option, json_option, print_json, print_table, say, warn

on_option = click.option("--on", metavar="DATE", help="The day on which it happened. Default: today.")


@click.command()
@id_argument
@click.option("--reason", required=True, metavar="TEXT", help="Why. The recipient reads it, so name no patient.")
@click.option("--destroy-by", metavar="DATE", help="The recipient's last day. Default: in 30 days.")
@click.option("--out", type=FILE, metavar="PDF", help="A new file for the notice. The home keeps one anyway.")
@functools.partial(as_steward, named=True)
def recall(steward: Any, as_json: bool, **given: Any) -> None:
    """Recall a release: stop its copies and downloads, and sign a notice for the recipient.

    A reviewer does this, with the passphrase from a prompt or $POOLGATE_PASSPHRASE. The release still counts against
    later ones.

    \b
    Example:
      poolgate recall 20300131-090000-k7mq --as first --reason "The agreement has ended"
    """
    found = steward.recall(passphrase=passphrase("Your passphrase"), **given)
    told = f"{found['release_id']} is recalled. Send {found['recipient']} the signed notice: {found['notice']}"
    _tell(
        found,
        as_json,
        f"{told}\nWhen they confirm: poolgate ledger destroyed {found['release_id']} --confirmed-by NAME",
    )


@click.command()
@click.argument("identifier", metavar="ID")
@click.option("--dataset", required=True, metavar="NAME", help="The dataset in which they have this identifier.")
@as_steward
def person(steward: Any, as_json: bool, identifier: str, dataset: str) -> None:
    """Say who has had one person's data: when, why, and which columns.

    It covers releases from plain files of the same people too. The ledger notes the search, and not the identifier.

    \b
    Example:
      poolgate ledger person 1047 --dataset wilms
    """
    found = steward.person(identifier, dataset)
    warn(found["notes"])
    if as_json:
        print_json(found)
        return
    print_accounting(found, "this person")
    if found["excluded"]:
        say("\nThey have objected, and are kept out of later releases.")


@click.command()
@id_argument
@click.option("--confirmed-by", required=True, metavar="NAME", help="Who confirmed it for the recipient.")
@on_option
@click.option("--evidence", type=FILE, help="Their letter or certificate, for the home to keep.")
@as_steward
def destroyed(steward: Any, as_json: bool, **given: Any) -> None:
    """Record the recipient's confirmation that a release is destroyed. No copy leaves after that.

    \b
    Example:
      poolgate ledger destroyed 20300131-090000-k7mq --confirmed-by "The centre's data manager"
    """
    found = steward.confirm_destruction(**given)
    _tell(found, as_json, f"Recorded: {found['release_id']} was destroyed on {found['destruction']['destroyed_on']}.")


@click.command()
@id_argument
@click.option("--description", required=True, metavar="TEXT", help="What happened. Name no patient: it stays for good.")
@on_option
@as_steward
def incident(steward: Any, as_json: bool, **given: Any) -> None:
    """Record an incident against a release.

    \b
    Example:
      poolgate ledger incident 20300131-090000-k7mq --description "Sent to the wrong address"
    """
    found = steward.record_incident(**given)
    _tell(found, as_json, f"Recorded against {found['release_id']}. An incident stops nothing: `poolgate recall` does.")


@click.command()
@home_option
@json_option
def overdue(home: Path | None, as_json: bool) -> None:
    """List what recipients have yet to confirm destroyed, after a recall or a project's end.

    \b
    Example:
      poolgate ledger overdue
    """
    from release.custody.governance.steward import Steward

    found = Steward(home).destructions_due()
    if as_json:
        print_json({key: [one for one in found if one["overdue"] == (key == "overdue")] for key in ("overdue", "due")})
    elif found:
        keys = ("due", "release_id", "recipient", "because")
        rows = [("OVERDUE" if one["overdue"] else "due", *(one[key] for key in keys)) for one in found]
        print_table(["", "By", "Release", "Recipient", "Because"], rows)
    else:
        say("No destruction is due.")


@click.command()
@click.option("--format", "kind", type=click.Choice(["csv", "html"]), help="Default: as --out ends, else csv.")
@click.option("--out", type=FILE, metavar="FILE", help="A new file. Default: standard output.")
@home_option
@json_option
def register(kind: str | None, out: Path | None, home: Path | None, as_json: bool) -> None:
    """Write the data use register, as CSV or as a page for the public.

    \b
    Example:
      poolgate ledger register --out register.html
    """
    from release.custody.governance import register as uses
    from release.site.home import Home
    from release.site.storage import check_new_file, write_file

    found = uses.register(Home.open(home))
    warn(found.notes)
    is_page = kind == "html" if kind or out is None else out.suffix.lower() in (".html", ".htm")
    if out is not None:
        check_new_file(out, "--out")
        write_file(out, found.to_html() if is_page else found.to_csv(), 0o666)
    if as_json or out:
        _tell({"uses": found.uses, "under_no_project": found.outside}, as_json, f"Wrote the register to {out}.")
    else:
        click.echo(found.to_html() if is_page else found.to_csv(), nl=False)


@click.command()
@click.option("--signoff", multiple=True, metavar="ROLE", help="Who signs every release; repeat for several.")
@click.option("--no-signoff", is_flag=True, help="Leave sign-off to each policy again.")
@click.option("--project/--no-project", default=None, help="Whether every release needs a project.")
@as_steward
def require(steward: Any, as_json: bool, signoff: tuple[str, ...], no_signoff: bool, project: bool | None) -> None:
    """Ask sign-off or a project of every release, in the terminal and the service, whatever its policy says.

    With no option, this shows what is asked.

    \b
    Example:
      poolgate site require --signoff reviewer --signoff governance
    """
    if signoff and no_signoff:
        raise click.UsageError("Give --signoff or --no-signoff, and not both.")
    found = steward.require(signoff=signoff if signoff or no_signoff else None, project=project)
    roles = f"Every release needs sign-off by: {', '.join(found['signoff'])}."
    told = roles if found["signoff"] else "Sign-off is left to each policy."
    _tell(found, as_json, f"{told} A project is {'required' if found['project'] else 'optional'}.")


def _tell(found: dict[str, Any], as_json: bool, words: str) -> None:
    print_json(found) if as_json else say(words)
