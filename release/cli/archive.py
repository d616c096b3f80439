"""`poolgate archive`."""

from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING

import click

from release.cli.ledger import DAY, period_options
from release.cli.terminal import home_option, json_option, print_json, say, warn

if TYPE_CHECKING:
    from release.site.home import Home


@click.command()
@click.argument("release_ids", metavar="[ID]...", nargs=-1)
@click.option("--out", type=click.Path(path_type=Path), metavar="DIR", help="A new folder for the bag.")
@click.option(
    "--renew",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    metavar="BAG",
    help="Write no new bag, but add a fresh timestamp to this one.",
)
@period_options
@click.option("--dossier", "with_dossier", is_flag=True, help="Add the private dossiers, which identify patients.")
@click.option("--retain-until", type=DAY, metavar="DATE", help="Default: the site's period after the last decision.")
@home_option
@json_option
def archive(
    release_ids: tuple[str, ...],
    out: Path | None,
    renew: Path | None,
    since: datetime | None,
    until: datetime | None,
    with_dossier: bool,
    retain_until: datetime | None,
    home: Path | None,
    as_json: bool,
) -> None:
    """Write a BagIt bag of the named releases, or of all that were decided in a period. Default: all so far.

    \b
    Example:
      poolgate archive --since 2030-01-01 --until 2030-12-31 --out archive-2030
    """
    from audit.findings import counted
    from release.custody.archive.bag import retention_date, write_bag
    from release.custody.archive.selection import decided
    from release.custody.archive.upkeep import check_bag
    from release.site.home import Home

    if renew is not None:
        if out or release_ids or since or until or with_dossier or retain_until:
            raise click.UsageError("--renew takes an existing bag, and none of the options for a new one.")
        _renew(Home.open(home), renew, as_json)
        return
    if out is None:
        raise click.UsageError("Missing option '--out'.")
    site, first, last = Home.open(home), since and since.date(), until and until.date()
    chosen = decided(site, release_ids, first, last)
    keep = retention_date(site, chosen, retain_until and retain_until.date())
    write_bag(site, chosen, out, with_dossier=with_dossier, retain_until=keep)
    checked = check_bag(site, out)
    warn([*checked.problems, *checked.notes])
    if not release_ids and (pending := site.ledger.releases(state="pending", since=first, until=last)):
        warn([f"Left out until they are decided: {', '.join(record.release_id for record in pending)}."])
    if with_dossier:
        warn(["This archive holds private dossiers, which identify patients. It must not leave the site."])
    if as_json:
        ids = [record.release_id for record in chosen]
        document = {"out": out.absolute(), "releases": ids, "retain_until": keep, "dossiers": with_dossier}
        print_json(document | {"verifies_until": checked.facts.get("verifies_until")})
    else:
        say(f"Archived {counted(len(chosen), 'decision')} in {out}, to be kept until {keep}.")


def _renew(site: "Home", bag: Path, as_json: bool) -> None:
    from release.custody.archive.upkeep import check_bag, renew_bag

    renewal = renew_bag(site, bag)
    warn(check_bag(site, bag).problems)
    time, due = f"{renewal.time:%Y-%m-%dT%H:%M:%SZ}", renewal.due.date()
    if as_json:
        print_json({"bag": bag.absolute(), "renewed": time, "renew_by": due})
    else:
        say(f"Timestamped {bag}. Renew it again before {due}, when the authority's certificate expires.")
