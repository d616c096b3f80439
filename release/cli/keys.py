"""Passphrases, and the options that bring a key from outside."""

import os
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from estimators.core.errors import InputError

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
