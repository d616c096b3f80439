"""`poolgate account`."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from estimators.core.errors import InputError
from release.cli.terminal import home_option, json_option, print_json, print_table, say

if TYPE_CHECKING:
    from release.web.accounts import Account

PASSWORD = "POOLGATE_PASSWORD"
ROLE = click.Choice(["requester", "reviewer", "archivist"])


@click.group()
def account() -> None:
    """Manage who can sign in to the review service.

    \b
    Example:
      poolgate account add analyst --role requester
    """


@account.command()
@click.argument("name")
@click.option("--role", "roles", type=ROLE, multiple=True, required=True, help="Repeat for several.")
@home_option
@json_option
def add(name: str, roles: tuple[str, ...], home: Path | None, as_json: bool) -> None:
    """Add a sign-in, with a password from a prompt or $POOLGATE_PASSWORD.

    A reviewer first needs a signing key under the same name, from `poolgate reviewer add`.

    \b
    Example:
      poolgate account add first --role reviewer
    """
    from release.site.home import Home
    from release.web.accounts import add_account

    _report(add_account(Home.open(home), name, roles, _new_password()), as_json)


@account.command("list")
@home_option
@json_option
def list_accounts(home: Path | None, as_json: bool) -> None:
    """List every account, the disabled ones too.

    \b
    Example:
      poolgate account list
    """
    from release.site.home import Home
    from release.web.accounts import accounts

    found = accounts(Home.open(home))
    if as_json:
        print_json({"accounts": [one.described() for one in found]})
    elif found:
        rows = [(one.name, ", ".join(one.roles), "active" if one.active else "disabled") for one in found]
        print_table(["Name", "Roles", "State"], rows)
    else:
        say("There are no accounts yet. Add one with `poolgate account add NAME --role ROLE`.")


@account.command()
@click.argument("name")
@click.option("--role", "roles", type=ROLE, multiple=True, help="Replace the roles. Repeat for several.")
@click.option("--password", "asks", is_flag=True, help=f"Set a new one, from a prompt or ${PASSWORD}.")
@click.option("--enable/--disable", "active", default=None, help="Allow or stop signing in.")
@home_option
@json_option
def change(
    name: str, roles: tuple[str, ...], asks: bool, active: bool | None, home: Path | None, as_json: bool
) -> None:
    """Change an account's roles or password, or disable it. This ends its sessions, and lifts a lock-out.

    \b
    Example:
      poolgate account change analyst --disable
    """
    from release.site.home import Home
    from release.web.accounts import change_account
    from release.web.sessions import lift_lockout

    if not roles and not asks and active is None:
        raise click.UsageError("Give --role, --password, --enable or --disable.")
    site = Home.open(home)
    changed = change_account(site, name, roles=roles or None, password=_new_password() if asks else None, active=active)
    lift_lockout(site, name)
    _report(changed, as_json)


def _new_password() -> str:
    if PASSWORD in os.environ:
        return os.environ[PASSWORD]
    if not sys.stdin.isatty():
        raise InputError(f"This needs a password, and there is no terminal to ask on. Set {PASSWORD}.")
    return str(click.prompt("The account's new password", hide_input=True, confirmation_prompt=True, err=True))


def _report(changed: "Account", as_json: bool) -> None:
    if as_json:
        print_json(changed.described())
    elif changed.active:
        say(f"{changed.name} can sign in as {' and '.join(changed.roles)}.")
    else:
        say(f"{changed.name} is disabled, and can no longer sign in.")
