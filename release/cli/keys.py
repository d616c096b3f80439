"""Passphrases, and the options that bring a key from outside."""

import os
import sys
from collections.abc import Callable
from datetime import UTC
from pathlib import Path
from typing import TYPE_CHECKING

import click

from estimators.core.errors import InputError
from release.cli.terminal import print_json, say

if TYPE_CHECKING:
    from release.site.keys import OwnKey

PASSPHRASE, PKCS12_PASSPHRASE = "POOLGATE_PASSPHRASE", "POOLGATE_PKCS12_PASSPHRASE"
EXISTING_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)

pkcs12_option = click.option(
    "--pkcs12",
    "--p12",
    type=EXISTING_FILE,
    help=f"Use the RSA key in this PKCS#12 file. Its passphrase: ${PKCS12_PASSPHRASE}, ${PASSPHRASE} or a prompt.",
)


def revocation_options(command: Callable[..., None]) -> Callable[..., None]:
    """Gives `reason`, `since` and `fingerprint`."""
    for option in (
        click.option(
            "--key", "fingerprint", default="", metavar="FINGERPRINT", help="An earlier key. Default: the latest."
        ),
        click.option(
            "--since",
            type=click.DateTime(["%Y-%m-%d"]),
            callback=lambda ctx, param, day: day and day.replace(tzinfo=UTC),
            metavar="DATE",
            help="The first day on which it may have been in other hands. Default: now.",
        ),
        click.option("--reason", required=True, help="Why. The ledger records it."),
    ):
        command = option(command)
    return command


def show_revoked(revoked: list[str], anchor: Path, as_json: bool) -> None:
    if as_json:
        print_json({"revoked": revoked, "trust_anchor": anchor})
        return
    say(f"Revoked {', '.join(one[:16] for one in revoked)}. What it signed verifies only with an earlier timestamp.")
    say(f"Hand {anchor} to every recipient again: until they have it, they still accept the key.")


def passphrase(prompt: str, *, is_new: bool = False) -> str:
    if PASSPHRASE in os.environ:
        return os.environ[PASSPHRASE]
    if not sys.stdin.isatty():
        raise InputError(f"This needs a passphrase, and there is no terminal to ask on. Set {PASSPHRASE}.")
    return str(click.prompt(prompt, "", hide_input=True, confirmation_prompt=is_new, show_default=False, err=True))


def brought_key(pkcs12: Path) -> "OwnKey":
    from release.site.keys import OwnKey

    given = os.environ.get(PKCS12_PASSPHRASE)
    return OwnKey.from_pkcs12(pkcs12, passphrase("Passphrase of the PKCS#12 file") if given is None else given)
