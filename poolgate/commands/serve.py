"""`poolgate serve`."""

import os
from pathlib import Path

import click

from release.cli.terminal import home_option, say, warn
from release.web.configuration import LOOPBACK, MB, SIGNOFF, UPLOAD_MB, WORKERS, Options, Smtp


@click.command()
@click.option("--host", default=LOOPBACK[0], show_default=True, help="Any other than loopback needs --url.")
@click.option("--port", type=click.IntRange(0, 65535), default=8000, show_default=True, help="0 takes a free one.")
@click.option("--url", help="The https address at which a proxy offers the service.")
@click.option(
    "--signoff",
    multiple=True,
    metavar="ROLE",
    help=f"Who signs when a policy names nobody; repeat for several. Default: the site's roles, else {SIGNOFF[0]}.",
)
@click.option("--no-signoff", is_flag=True, help="Let a policy that names nobody release with no review.")
@click.option("--upload-limit", type=click.IntRange(1), default=UPLOAD_MB, show_default=True, metavar="MB")
@click.option("--workers", type=click.IntRange(1, 64), default=WORKERS, show_default=True, help="Checks run at once.")
@click.option("--require-second-factor", is_flag=True, help="A password alone opens neither the pages nor the API.")
@click.option(
    "--oidc",
    type=click.Path(path_type=Path),
    metavar="FILE",
    help="Single sign-on. The secret is $POOLGATE_OIDC_SECRET.",
)
@click.option("--blind-review", is_flag=True, help="A reviewer sees others' decisions only after making their own.")
@click.option("--allow-identifiers", is_flag=True, help="Let reviewers download members.csv, which names patients.")
@click.option("--smtp", metavar="HOST:PORT", help="The mail server. Any other than loopback needs TLS and a login.")
@click.option("--smtp-user", metavar="NAME", help="The login, whose password is $POOLGATE_SMTP_PASSWORD.")
@click.option("--mail-from", metavar="ADDRESS", help="The sender of the service's mail.")
@home_option
def serve(
    host: str,
    port: int,
    url: str | None,
    signoff: tuple[str, ...],
    no_signoff: bool,
    upload_limit: int,
    workers: int,
    require_second_factor: bool,
    oidc: Path | None,
    blind_review: bool,
    allow_identifiers: bool,
    smtp: str | None,
    smtp_user: str | None,
    mail_from: str | None,
    home: Path | None,
) -> None:
    """Run the review service: pages for requesters, reviewers, stewards and archivists, and a JSON API.

    \b
    Example:
      poolgate serve --signoff reviewer --signoff governance
    """
    from release.site.governance.requirements import requirements
    from release.site.home import Home
    from release.web import server
    from release.web.offered import checked_signoff
    from release.web.sso.settings import read_provider

    if signoff and no_signoff:
        raise click.UsageError("Give --signoff or --no-signoff, and not both.")
    site = Home.open(home)
    options = Options(
        () if no_signoff else checked_signoff(signoff or requirements(site).signoff or SIGNOFF),
        upload_limit * MB,
        url,
        require_second_factor=require_second_factor,
        blind_review=blind_review,
        allow_identifiers=allow_identifiers,
        smtp=_mail_server(smtp, smtp_user, mail_from),
        provider=read_provider(oidc, os.environ.get("POOLGATE_OIDC_SECRET")) if oidc else None,
    )
    listener = server.listen(host, port, options)
    warn(server.cautions(site, options))
    server.run(site, options, listener, workers, say)


def _mail_server(where: str | None, user: str | None, sender: str | None) -> Smtp | None:
    if not (where or user or sender):
        return None
    if not (where and sender):
        raise click.UsageError("Mail needs both --smtp and --mail-from.")
    host, _, port = where.rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 2**16):
        raise click.UsageError("Give --smtp as HOST:PORT, such as mail.example.org:587.")
    return Smtp(host.strip("[]"), int(port), sender.strip(), user, os.environ.get("POOLGATE_SMTP_PASSWORD", ""))
