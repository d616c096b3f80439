"""`poolgate verify`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from release.cli.terminal import (
    DONE,
    REFUSED,
    home_option,
    json_option,
    print_json,
    print_table,
    say,
    trust_option,
    warn,
)

if TYPE_CHECKING:
    from release.signing.verify import Signer, Verdict


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@trust_option
@click.option("--dossier", is_flag=True, help="DIR is a private dossier, and not a release.")
@home_option
@json_option
def verify(folder: Path, trust: tuple[Path, ...], dossier: bool, home: Path | None, as_json: bool) -> None:
    """Check the signatures, signers and files of a release or an archive.

    Only the anchors given with --trust are trusted, else this site's own; never one that is found in DIR.

    \b
    Example:
      poolgate verify received --trust county-hospital.pem
    """
    from release.signing.verify import trust_anchors, verify_release

    anchors = trust_anchors(trust, home)
    if any(path.resolve().is_relative_to(folder.resolve()) for path in trust):
        warn(["An anchor from the folder itself proves nothing until the sending site confirms its fingerprint."])
    result = verify_release(folder, anchors, "full" if dossier else "outgoing")
    if as_json:
        print_json(result.to_json())
    else:
        _print_checks(result)
        _print_signers(result.signers)
        if result.verified and result.manifest:
            what = "the private dossier of" if dossier else "release"
            say(f"\nVerified: {what} {result.manifest.release_id}, from {result.manifest.site}.")
    if not result.verified and not as_json:
        say("\nNOT VERIFIED. Do not use these files.")
    sys.exit(DONE if result.verified else REFUSED)


def _print_checks(result: "Verdict") -> None:
    rows = [(check.name, "pass" if check.passed else "FAIL", "\n".join(check.problems)) for check in result.checks]
    print_table(["Check", "Result", "" if result.verified else "Problem"], rows)


def _print_signers(signers: "tuple[Signer, ...]") -> None:
    if not signers:
        return
    say()
    rows = [(one.name, one.role, one.time or "", "yes" if one.timestamped else "no") for one in signers]
    print_table(["Signed by", "Role", "Time", "Timestamped"], rows)
    say(f"\nTrust anchor: {signers[0].anchor}")
    if ends := [one.expires for one in signers if not one.timestamped]:
        say(f"Without a timestamp, a time is the signer's own claim, and the report verifies only until {min(ends)}.")
