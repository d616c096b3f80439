"""`poolgate reviewer`."""

from dataclasses import asdict
from datetime import datetime
from pathlib import Path

import click

from release.cli.keys import brought_key, passphrase, pkcs12_option, revocation_options, show_revoked
from release.cli.terminal import home_option, json_option, print_json, print_table, say


@click.group()
def reviewer() -> None:
    """Add, list and deactivate the people who sign releases off.

    \b
    Example:
      poolgate reviewer add first --role reviewer
    """


@reviewer.command()
@click.argument("name")
@click.option("--role", required=True, help="A role that policies name under signoff.roles.")
@pkcs12_option
@home_option
@json_option
def add(name: str, role: str, pkcs12: Path | None, home: Path | None, as_json: bool) -> None:
    """Give a reviewer a personal key, under a passphrase from a prompt or $POOLGATE_PASSPHRASE.

    \b
    Example:
      poolgate reviewer add second --role governance
    """
    from release.site.home import Home
    from release.site.reviewers import add_reviewer

    opened, own_key = Home.open(home), brought_key(pkcs12) if pkcs12 else None
    added = add_reviewer(opened, name, role, passphrase("The reviewer's new passphrase", is_new=True), own_key)
    if as_json:
        print_json(asdict(added))
    else:
        say(f"{added.name} can now sign as {added.role}.")


@reviewer.command("list")
@home_option
@json_option
def list_reviewers(home: Path | None, as_json: bool) -> None:
    """List everyone who is or was a reviewer.

    \b
    Example:
      poolgate reviewer list
    """
    from release.site.home import Home
    from release.site.reviewers import reviewers

    found = reviewers(Home.open(home))
    if as_json:
        print_json({"reviewers": [asdict(one) for one in found]})
    elif found:
        rows = [(one.name, one.role, one.added[:10], "active" if one.active else "deactivated") for one in found]
        print_table(["Name", "Role", "Added", "State"], rows)
    else:
        say("There are no reviewers yet. Add one with `poolgate reviewer add NAME --role ROLE`.")


@reviewer.command()
@click.argument("name")
@home_option
@json_option
def deactivate(name: str, home: Path | None, as_json: bool) -> None:
    """Stop a reviewer from acting, and delete the site's copy of their key.

    \b
    Example:
      poolgate reviewer deactivate first
    """
    from release.site.home import Home
    from release.site.reviewers import deactivate_reviewer

    gone = deactivate_reviewer(Home.open(home), name)
    if as_json:
        print_json(asdict(gone))
    else:
        say(f"{gone.name} is deactivated. What they have already signed stands.")


@reviewer.command()
@click.argument("name")
@revocation_options
@home_option
@json_option
def revoke(name: str, reason: str, since: datetime | None, fingerprint: str, home: Path | None, as_json: bool) -> None:
    """Revoke a reviewer's lost or stolen key, and deactivate them.

    \b
    Example:
      poolgate reviewer revoke first --reason "Laptop stolen"
    """
    from release.site.home import Home
    from release.site.revocation import revoke_reviewer

    opened = Home.open(home)
    show_revoked(revoke_reviewer(opened, name, reason, since, fingerprint), opened.anchor, as_json)
