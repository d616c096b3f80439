"""`poolgate init` and `poolgate site`."""

from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from estimators.core.errors import InputError
from release.cli.aftercare import require
from release.cli.keys import EXISTING_FILE, brought_key, pkcs12_option, revocation_options, show_revoked
from release.cli.terminal import home_option, json_option, print_json, print_table, say

if TYPE_CHECKING:
    from cryptography.x509 import Certificate

    from release.site.home import Home
    from release.site.keys import OwnKey

Command = Callable[..., None]
timestamp_url_option = click.option("--timestamp-url", metavar="URL", help="An RFC 3161 timestamp authority.")
timestamp_root_option = click.option(
    "--timestamp-root", multiple=True, type=EXISTING_FILE, metavar="PEM", help="Its certificate, or its root's."
)
retention_option = click.option("--retention-years", type=int, help="How long archives are kept. At first: 10.")


def key_options(command: Command) -> Command:
    for option in (
        click.option("--token-key", metavar="LABEL", help="The key's label. The PIN comes from $POOLGATE_TOKEN_PIN."),
        click.option("--token-label", metavar="LABEL", help="The token's label."),
        click.option("--token-module", type=EXISTING_FILE, help="Use a key on a PKCS#11 token, through this library."),
        pkcs12_option,
    ):
        command = option(command)
    return command


@click.command()
@click.option("--site", "name", required=True, metavar="NAME", help="The site's name, as reports show it.")
@click.option("--signoff", multiple=True, metavar="ROLE", help="Who signs every release; repeat for several.")
@click.option("--require-project", is_flag=True, help="Refuse any request that names no project.")
@key_options
@click.option("--ledger-url", metavar="URL", help="An empty PostgreSQL database. Default: SQLite, in the home.")
@timestamp_url_option
@timestamp_root_option
@retention_option
@home_option
@json_option
def init(
    name: str,
    signoff: tuple[str, ...],
    require_project: bool,
    ledger_url: str | None,
    timestamp_url: str | None,
    timestamp_root: tuple[Path, ...],
    retention_years: int | None,
    home: Path | None,
    as_json: bool,
    **key: Any,
) -> None:
    """Make this site's home: its secret, certificate authority, signing key and ledger.

    \b
    Example:
      poolgate init --site "County Hospital"
    """
    from release.site.governance import requirements
    from release.site.home import Home
    from release.site.settings import RETENTION_YEARS

    roles = requirements.checked_roles(signoff)
    made = Home.create(
        home,
        name,
        own_key=_own_key(**key),
        ledger_url=ledger_url,
        timestamp_url=timestamp_url,
        timestamp_roots=_roots(timestamp_root),
        retention_years=RETENTION_YEARS if retention_years is None else retention_years,
    )
    requirements.require(made, None, roles, require_project)
    _show(made, as_json, "Hand the trust anchor to recipients. Keep the rest of the home private, and back it up.")


@click.group()
def site() -> None:
    """Show and change the site's settings, and rotate its key.

    \b
    Example:
      poolgate site show
    """


site.add_command(require)


@site.command()
@home_option
@json_option
def show(home: Path | None, as_json: bool) -> None:
    """Show the site's trust anchor, key and settings.

    \b
    Example:
      poolgate site show
    """
    from release.site.home import Home

    _show(Home.open(home), as_json)


@site.command()
@timestamp_url_option
@timestamp_root_option
@click.option(
    "--revocation-list",
    multiple=True,
    type=EXISTING_FILE,
    metavar="CRL",
    help="A current list from the issuer of the timestamp authority or of a key, if it cannot be fetched.",
)
@click.option("--no-timestamps", is_flag=True, help="Stop using a timestamp authority.")
@retention_option
@home_option
@json_option
def configure(
    timestamp_url: str | None,
    timestamp_root: tuple[Path, ...],
    revocation_list: tuple[Path, ...],
    no_timestamps: bool,
    retention_years: int | None,
    home: Path | None,
    as_json: bool,
) -> None:
    """Change the timestamp authority or the retention period.

    \b
    Example:
      poolgate site configure --retention-years 25
    """
    from release.site.home import Home
    from release.site.revocation_lists import keep_lists

    if no_timestamps and timestamp_url:
        raise InputError("Give --timestamp-url or --no-timestamps, and not both.")
    if not (timestamp_url or timestamp_root or revocation_list or no_timestamps) and retention_years is None:
        raise InputError("Name a setting to change. `poolgate site configure --help` lists them.")
    opened = Home.open(home)
    settings = replace(
        opened.settings,
        timestamp_url=None if no_timestamps else timestamp_url or opened.settings.timestamp_url,
        retention_years=opened.settings.retention_years if retention_years is None else retention_years,
    )
    for path in revocation_list:
        keep_lists(opened.root, path)
    advice = "The trust anchor now names this timestamp authority: hand it to recipients again."
    _show(opened.configure(settings, _roots(timestamp_root)), as_json, advice if timestamp_root else None)


@site.command("rotate-key")
@key_options
@home_option
@json_option
def rotate_key(home: Path | None, as_json: bool, **key: Any) -> None:
    """Replace the keys that sign reports and ledger entries.

    \b
    Example:
      poolgate site rotate-key
    """
    from release.site.home import Home

    opened = Home.open(home)
    opened.rotate_keys(_own_key(**key))
    _show(opened, as_json, "The trust anchor is the same, and earlier releases still verify.")


@site.command("revoke-key")
@revocation_options
@key_options
@home_option
@json_option
def revoke_key(
    reason: str, since: datetime | None, fingerprint: str, home: Path | None, as_json: bool, **key: Any
) -> None:
    """Revoke the key that signs reports, and replace it.

    \b
    Example:
      poolgate site revoke-key --reason "Token lost"
    """
    from release.site.home import Home
    from release.site.revocation import revoke_site_key

    opened = Home.open(home)
    show_revoked(revoke_site_key(opened, reason, since, fingerprint, _own_key(**key)), opened.anchor, as_json)


def _own_key(
    pkcs12: Path | None, token_module: Path | None, token_label: str | None, token_key: str | None
) -> "OwnKey | None":
    from release.site.keys import OwnKey
    from release.site.token import Token

    if not (token_module or token_label or token_key):
        return brought_key(pkcs12) if pkcs12 else None
    if pkcs12 or not (token_module and token_label and token_key):
        raise InputError("A token needs all of --token-module, --token-label and --token-key, and no --pkcs12.")
    return OwnKey.from_token(Token(str(token_module.absolute()), token_label, token_key))


def _roots(paths: tuple[Path, ...]) -> "list[Certificate]":
    from release.site.certificates import read_certificates

    return [certificate for path in paths for certificate in read_certificates(path)]


def _show(home: "Home", as_json: bool, advice: str | None = None) -> None:
    from urllib.parse import urlsplit

    from release.site.certificates import fingerprint
    from release.site.governance.requirements import requirements

    required = requirements(home)
    url, certificate = home.settings.timestamp_url, home.certificate()
    facts = {
        "site": home.site,
        "home": home.root,
        "trust_anchor": home.anchor,
        "anchor_fingerprint": home.anchor_fingerprint,
        "key_fingerprint": fingerprint(certificate),
        "key_expires": f"{certificate.not_valid_after_utc:%Y-%m-%d}",
        "ledger": str(home.ledger.database),
        "timestamp_authority": url and urlsplit(url).hostname,
        "retention_years": home.settings.retention_years,
        "required_signoff": ", ".join(required.signoff) or None,
        "project": "required" if required.project else "optional",
    }
    if as_json:
        print_json(facts)
        return
    print_table(["Setting", "Value"], [(name.replace("_", " "), value or "none") for name, value in facts.items()])
    if advice:
        say(f"\n{advice}")
