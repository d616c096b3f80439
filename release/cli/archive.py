"""`poolgate archive`."""

from datetime import datetime
from pathlib import Path

import click

from release.cli.ledger import DAY, period_options
from release.cli.terminal import home_option, json_option, print_json, say, warn


@click.command()
@click.argument("release_ids", metavar="[ID]...", nargs=-1)
@click.option("--out", required=True, type=click.Path(path_type=Path), metavar="DIR", help="A new folder for the bag.")
@period_options
@click.option("--dossier", "with_dossier", is_flag=True, help="Add the private dossiers, which identify patients.")
@click.option("--retain-until", type=DAY, metavar="DATE", help="Default: the site's period after the last decision.")
@home_option
@json_option
def archive(
    release_ids: tuple[str, ...],
    out: Path,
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
    from release.site.home import Home

    site, first, last = Home.open(home), since and since.date(), until and until.date()
    chosen = decided(site, release_ids, first, last)
    keep = retention_date(site, chosen, retain_until and retain_until.date())
    write_bag(site, chosen, out, with_dossier=with_dossier, retain_until=keep)
    if not release_ids and (pending := site.ledger.releases(state="pending", since=first, until=last)):
        warn([f"Left out until they are decided: {', '.join(record.release_id for record in pending)}."])
    if with_dossier:
        warn(["This archive holds private dossiers, which identify patients. It must not leave the site."])
    if as_json:
        ids = [record.release_id for record in chosen]
        print_json({"out": out.absolute(), "releases": ids, "retain_until": keep, "dossiers": with_dossier})
    else:
        say(f"Archived {counted(len(chosen), 'decision')} in {out}, to be kept until {keep}.")
