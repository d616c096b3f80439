"""`poolgate serve`."""

from pathlib import Path

import click

from release.cli.terminal import home_option, say, warn
from release.web.configuration import LOOPBACK, MB, SIGNOFF, UPLOAD_MB, WORKERS, Options


@click.command()
@click.option("--host", default=LOOPBACK[0], show_default=True, help="Any other than loopback needs --url.")
@click.option("--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0 takes a free one.")
@click.option("--url", help="The https address at which a proxy offers the service.")
@click.option(
    "--signoff",
    multiple=True,
    metavar="ROLE",
    help=f"Who signs when a policy names nobody; repeat for several. Default: {SIGNOFF[0]}.",
)
@click.option("--no-signoff", is_flag=True, help="Let a policy that names nobody release with no review.")
@click.option("--upload-limit", type=click.IntRange(1), default=UPLOAD_MB, show_default=True, metavar="MB")
@click.option("--workers", type=click.IntRange(1, 64), default=WORKERS, show_default=True, help="Checks run at once.")
@home_option
def serve(
    host: str,
    port: int,
    url: str | None,
    signoff: tuple[str, ...],
    no_signoff: bool,
    upload_limit: int,
    workers: int,
    home: Path | None,
) -> None:
    """Run the review service: pages for requesters, reviewers and archivists, and a JSON API.

    \b
    Example:
      poolgate serve --signoff reviewer --signoff governance
    """
    from release.site.home import Home
    from release.web import server
    from release.web.offered import checked_signoff

    if signoff and no_signoff:
        raise click.UsageError("Give --signoff or --no-signoff, and not both.")
    site = Home.open(home)
    options = Options(() if no_signoff else checked_signoff(signoff or SIGNOFF), upload_limit * MB, url)
    listener = server.listen(host, port, options)
    warn(server.cautions(site, options))
    server.run(site, options, listener, workers, say)
