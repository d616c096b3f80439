"""`poolgate account`."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from estimators.core.errors import InputError
from release.cli.terminal import home_option, json_option, print_json, print_table, say

if TYPE_CHECKING:
    from release.site.home import Home
    from release.web.accounts import Account

PASSWORD = "POOLGATE_PASSWORD"
ROLE = click.Choice(["requester", "reviewer", "archivist", "steward"])
email_option = click.option("--email", metavar="ADDRESS", help="Where notices go. Single sign-on knows people by it.")
subject_option = click.option(
    "--subject", metavar="ID", help="Their id at the identity provider, in place of a password."
)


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
@email_option
@subject_option
@home_option
@json_option
def add(
    name: str, roles: tuple[str, ...], email: str | None, subject: str | None, home: Path | None, as_json: bool
) -> None:
    """Add a sign-in, with a password from a prompt or $POOLGATE_PASSWORD.

    A reviewer first needs a signing key under the same name, from `poolgate reviewer add`.

    \b
    Example:
      poolgate account add first --role reviewer
    """
    from release.site.home import Home
    from release.web.accounts import add_account

    site = Home.open(home)
    _report(site, add_account(site, name, roles, None if subject else _new_password(), email, subject), as_json)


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

    site = Home.open(home)
    found = [_described(site, one) for one in accounts(site)]
    if as_json:
        print_json({"accounts": found})
    elif found:
        print_table(["Name", "Roles", "State", "E-mail", "Signs in with"], [_row(one) for one in found])
    else:
        say("There are no accounts yet. Add one with `poolgate account add NAME --role ROLE`.")


@account.command()
@click.argument("name")
@click.option("--role", "roles", type=ROLE, multiple=True, help="Replace the roles. Repeat for several.")
@click.option("--password", "asks", is_flag=True, help=f"Set a new one, from a prompt or ${PASSWORD}.")
@click.option("--enable/--disable", "active", default=None, help="Allow or stop signing in.")
@email_option
@subject_option
@click.option("--reset-second-factor", "resets", is_flag=True, help="For someone who has lost their phone and codes.")
@home_option
@json_option
def change(
    name: str,
    roles: tuple[str, ...],
    asks: bool,
    active: bool | None,
    email: str | None,
    subject: str | None,
    resets: bool,
    home: Path | None,
    as_json: bool,
) -> None:
    """Change an account, or disable it. This ends its sessions, and lifts a lock-out.

    An empty --email or --subject removes it.

    \b
    Example:
      poolgate account change analyst --disable
    """
    from release.site.home import Home
    from release.web.accounts import change_account
    from release.web.second_factor import reset_factor
    from release.web.sessions import lift_lockout

    if not (roles or asks or resets) and (active, email, subject) == (None, None, None):
        raise click.UsageError(
            "Give --role, --password, --email, --subject, --reset-second-factor, --enable or --disable."
        )
    site = Home.open(home)
    changed = change_account(
        site,
        name,
        roles=roles or None,
        password=_new_password() if asks else None,
        active=active,
        email=email,
        subject=subject,
    )
    if resets:
        changed = reset_factor(site, name)
    lift_lockout(site, name)
    _report(site, changed, as_json)


def _new_password() -> str:
    if PASSWORD in os.environ:
        return os.environ[PASSWORD]
    if not sys.stdin.isatty():
        raise InputError(f"This needs a password, and there is no terminal to ask on. Set {PASSWORD}.")
    return str(click.prompt("The account's new password", hide_input=True, confirmation_prompt=True, err=True))


def _described(site: "Home", one: "Account") -> dict[str, Any]:
    from release.web.second_factor import find_factor

    has_factor = find_factor(site, one.name) is not None
    return one.described() | {"email": one.email, "subject": one.subject, "second_factor": has_factor}


def _row(one: dict[str, Any]) -> tuple[str, ...]:
    way = ("single sign-on" if one["subject"] else "password") + (" and code" if one["second_factor"] else "")
    return one["name"], ", ".join(one["roles"]), "active" if one["active"] else "disabled", one["email"] or "", way


def _report(site: "Home", changed: "Account", as_json: bool) -> None:
    if as_json:
        print_json(_described(site, changed))
    elif changed.active:
        say(f"{changed.name} can sign in as {' and '.join(changed.roles)}.")
    else:
        say(f"{changed.name} is disabled, and can no longer sign in.")
