"""`poolgate ledger`."""

import sys
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path

import click

from release.cli import aftercare
from release.cli.signoff import carry_out, id_argument
from release.cli.terminal import DONE, REFUSED, home_option, json_option, print_json, print_table, say
from release.site.ledger.records import Record, State

DAY = click.DateTime(["%Y-%m-%d"])


def period_options(command: Callable[..., None]) -> Callable[..., None]:
    since = click.option("--since", "--from", type=DAY, metavar="DATE", help="The first day, as 2030-01-31 (UTC).")
    return since(click.option("--until", "--to", type=DAY, metavar="DATE", help="The last day.")(command))


@click.group()
def ledger() -> None:
    """Read, verify and export the record of decisions.

    \b
    Example:
      poolgate ledger list --state pending
    """


for added in (aftercare.person, aftercare.destroyed, aftercare.overdue, aftercare.incident, aftercare.register):
    ledger.add_command(added)


@ledger.command("list")
@click.argument("words", nargs=-1)
@click.option("--state", type=click.Choice([state.value for state in State]), help="Only those in this state.")
@click.option("--dataset", metavar="NAME", help="Only those from this dataset.")
@click.option("--project", metavar="NAME", help="Only those under this project.")
@click.option("--recipient", metavar="TEXT", help="Only those whose recipient's name holds this.")
@click.option("--column", metavar="NAME", help="Only those that draw on this column.")
@period_options
@home_option
@json_option
def list_releases(
    words: tuple[str, ...],
    state: str | None,
    since: datetime | None,
    until: datetime | None,
    home: Path | None,
    as_json: bool,
    **wanted: str | None,
) -> None:
    """List releases, oldest first; with WORDS, those whose title, people, policy or reason holds them all.

    \b
    Example:
      poolgate ledger list relapse --since 2030-01-01
    """
    from release.custody.governance.listing import Wanted
    from release.site.home import Home

    book = (site := Home.open(home)).ledger
    found = book.releases(" ".join(words), state=state, since=since and since.date(), until=until and until.date())
    found = list(Wanted(**wanted).among(site, found))
    if as_json:
        print_json({"releases": [record.to_json() for record in found]})
    elif found:
        print_table(["Id, state", "Title, requester", "Recipient, project", "Dataset, columns"], map(_line, found))
    else:
        say("No release matches.")
        if words:
            say("No identifier is among the words searched. For a patient: poolgate ledger person ID --dataset NAME")


def _line(one: Record) -> list[str]:
    state = f"{one.state}: awaits {', '.join(one.awaiting)}" if one.awaiting else one.state
    pairs = [(one.release_id, state), (one.title, one.requester), (one.recipient, one.project or "no project")]
    return ["\n".join(pair) for pair in (*pairs, (one.dataset or "a file", ", ".join(one.columns or ())))]


@ledger.command()
@id_argument
@home_option
@json_option
def show(release_id: str, home: Path | None, as_json: bool) -> None:
    """Show one release: what it is, where its files are, and every entry about it.

    \b
    Example:
      poolgate ledger show 20300131-090000-k7mq
    """
    from release.custody.frozen import frozen_paths
    from release.custody.governance.listing import with_columns
    from release.custody.governance.recalling import notice_path
    from release.site.budget import budget_of
    from release.site.home import Home

    site = Home.open(home)
    record = with_columns(site, site.ledger.release(release_id))
    entries = site.ledger.entries(release_id=record.release_id)
    places: dict[str, object] = {"dossier": site.dossier(record.release_id), "frozen": frozen_paths(site, record)}
    places["notice"] = notice_path(site, record)
    budget = budget_of(site, record)
    if as_json:
        spending = {"budget": budget.to_json(site.ledger.releases())} if budget else {}
        print_json(record.to_json() | places | spending | {"entries": [entry.to_json() for entry in entries]})
        return
    named = ("state", "title", "purpose", "requester", "recipient", "project", "dataset", "dataset_version")
    rows = [(name.replace("_", " "), getattr(record, name)) for name in (*named, "policy", "design", "reason")]
    rows += [("columns", ", ".join(record.columns or ())), *_afterwards(record), ("notice", places["notice"])]
    rows += [(name, ", ".join(getattr(record, name))) for name in ("failed", "awaiting", "related", "published")]
    rows += [("budget", budget and budget.words), ("dossier", places["dossier"]), *frozen_paths(site, record).items()]
    print_table(["Release", record.release_id], [row for row in rows if row[1]])
    say()
    lines = [(one.sequence, one.time, one.event, one.actor or "", one.details.get("role", "")) for one in entries]
    print_table(["Entry", "Time", "Event", "By", "Role"], lines, numeric=[0])


def _afterwards(record: Record) -> Iterator[tuple[str, str]]:
    if recall := record.recall:
        yield "recalled", f"{recall.time[:10]}, by {recall.by}: {recall.reason}"
        yield "destroy by", recall.destroy_by
    if done := record.destruction:
        yield "destroyed", f"{done.destroyed_on}, as {done.confirmed_by} confirmed"
    yield from (("incident", f"{one.occurred_on}: {one.description}") for one in record.incidents)


@ledger.command("budget")
@home_option
@json_option
def show_budgets(home: Path | None, as_json: bool) -> None:
    """Show what each set of people has spent on private tables, and what is left.

    \b
    Example:
      poolgate ledger budget
    """
    from release.site.budget import budgets, drawn_tables
    from release.site.home import Home

    site = Home.open(home)
    found, releases = budgets(drawn_tables(site)), site.ledger.releases()
    if as_json:
        print_json({"budgets": [budget.to_json(releases) for budget in found]})
        return
    for budget in found:
        rows = [
            (one["time"][:10], one["title"], f"{one['epsilon']:g}", ", ".join(one["releases"]) or "none yet")
            for one in budget.to_json(releases)["tables"]
        ]
        print_table(["Drawn", "Title", "ε", "Releases"], rows, numeric=[2])
        say(f"{budget.words}\n")
    if not found:
        say("No private table has been drawn, so nothing is spent.")


@ledger.command()
@click.option(
    "--checkpoint",
    "witnesses",
    multiple=True,
    metavar="TEXT|PATH",
    help="A checkpoint kept elsewhere, a file that holds one, a released folder or an archive; repeat for several.",
)
@click.option("--files", "with_files", is_flag=True, help="Check the dossiers and frozen copies in the home too.")
@home_option
@json_option
def verify(witnesses: tuple[str, ...], with_files: bool, home: Path | None, as_json: bool) -> None:
    """Find any entry that was edited, removed or reordered, and with a checkpoint, a tail that was cut off.

    \b
    Example:
      poolgate ledger verify --checkpoint released-folder
    """
    from release.custody.inspection import inspect
    from release.site.home import Home

    site = Home.open(home)
    problems = inspect(site, witnesses, with_files)
    last = None if problems else site.ledger.checkpoint()
    if as_json:
        reach = {"entries": last and last.sequence, "checkpoint": last and str(last)}
        print_json({"verified": not problems, "problems": problems, **reach})
    elif last:
        say(f"Verified: the chain and signatures hold, up to entry {last.sequence}.")
        if not witnesses:
            say("Only a checkpoint kept elsewhere shows that the whole home was not rolled back: see --checkpoint.")
    else:
        say("\n".join([*problems, "", "NOT VERIFIED."]))
    sys.exit(REFUSED if problems else DONE)


@ledger.command()
@home_option
@json_option
def checkpoint(home: Path | None, as_json: bool) -> None:
    """Print the newest entry's number and hash, to keep somewhere else.

    \b
    Example:
      poolgate ledger checkpoint > checkpoint.txt
    """
    from release.site.home import Home

    last = str(Home.open(home).ledger.history()[-1].checkpoint)
    if as_json:
        print_json({"checkpoint": last})
    else:
        say(last)


@ledger.command()
@click.option("--format", "kind", type=click.Choice(["csv", "json"]), help="Default: as --out ends, else csv.")
@click.option("--out", type=click.Path(path_type=Path), metavar="FILE", help="A new file. Default: standard output.")
@home_option
@json_option
def export(kind: str | None, out: Path | None, home: Path | None, as_json: bool) -> None:
    """Write every entry, with its hash and signature, once the chain is known to hold.

    \b
    Example:
      poolgate ledger export --out ledger.csv
    """
    from release.site.home import Home
    from release.site.ledger.export import to_csv, to_json
    from release.site.storage import check_destination, write_file

    entries = Home.open(home).ledger.history()
    if out is None:
        click.echo((to_json if as_json or kind == "json" else to_csv)(entries), nl=False)
        return
    check_destination(out, "file")
    write_file(out, (to_json if (kind or out.suffix.lower()[1:]) == "json" else to_csv)(entries))
    if as_json:
        print_json({"out": out.absolute(), "entries": len(entries)})
    else:
        say(f"Wrote the ledger, up to entry {len(entries)}, to {out}.")


@ledger.command()
@id_argument
@click.option("--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="A new folder.")
@home_option
@json_option
def publish(release_id: str, out: Path, home: Path | None, as_json: bool) -> None:
    """Write a copy of a released folder, such as one approved in the browser. The copy is recorded.

    \b
    Example:
      poolgate ledger publish 20300131-090000-k7mq --out copy
    """
    from release.custody.publish import publish as write_copy

    carry_out(lambda site: write_copy(site, release_id, out), home, release_id, as_json)
