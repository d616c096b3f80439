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
    from release.custody.archive.bag_check import BagVerification
    from release.recipient.verify import Verdict, Verification
    from release.signing.manifest import Edition


@click.command()
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@trust_option
@click.option("--dossier", is_flag=True, help="DIR is a private dossier, and not a release.")
@home_option
@json_option
def verify(folder: Path, trust: tuple[Path, ...], dossier: bool, home: Path | None, as_json: bool) -> None:
    """Check the signatures, signers and files of a release or an archive, as a folder or a zip, or a recall notice.

    Only the anchors given with --trust are trusted, else this site's own; never one that is found in DIR.

    \b
    Example:
      poolgate verify received --trust county-hospital.pem
    """
    from release.custody.archive.bag_check import verify_bag
    from release.custody.archive.contents import is_bag
    from release.recipient.folder import received
    from release.recipient.verify import trust_anchors, verify_files
    from release.signing.manifest import REPORT
    from release.site.governance.given import handed_in

    anchors = trust_anchors(trust, home)
    if any(path.resolve().is_relative_to(folder.resolve()) for path in trust):
        warn(["An anchor from the folder itself proves nothing until the sending site confirms its fingerprint."])
    edition: Edition = "full" if dossier else "outgoing"
    result: Verification | BagVerification
    if folder.suffix.lower() == ".pdf" and folder.is_file():
        result = verify_files({REPORT: handed_in(folder).data}, anchors, "recall")
    else:
        with received(folder) as files:
            result = verify_bag(files, anchors) if is_bag(files) else verify_files(files, anchors, edition)
    warn(result.notes)
    if as_json:
        print_json(result.to_dict())
    else:
        _print_checks(result)
        say()
        if result.verified:
            _print_origin(result)
        else:
            say("NOT VERIFIED. Do not use these files.")
    sys.exit(DONE if result.verified else REFUSED)


def _print_checks(result: "Verdict") -> None:
    rows = [(check.name, "pass" if check.passed else "FAIL", "\n".join(check.problems)) for check in result.checks]
    print_table(["Check", "Result", "" if result.verified else "Problem"], rows)


def _print_origin(result: "Verification | BagVerification") -> None:
    from release.custody.archive.bag_check import BagVerification

    if isinstance(result, BagVerification):
        say(f"Trust anchor: {result.facts['anchor']}")
        if result.facts["dossiers"]:
            say("It holds private dossiers, which identify patients.")
        say(
            "Verified: an archive from {site}, sealed {sealed}, to be kept until {retain_until}.".format(**result.facts)
        )
    elif manifest := result.manifest:
        rows = [(one.name, one.role, one.time or "", "yes" if one.timestamped else "no") for one in result.signers]
        print_table(["Signed by", "Role", "Time", "Timestamped"], rows)
        for one in result.signers:
            if one.conditions:
                say(f"\nConditions set by {one.name}: {one.conditions}")
        say(f"\nTrust anchor: {result.signers[0].anchor}")
        if end := result.expires:
            say(f"Without a timestamp, a time is the signer's own claim, and the report verifies until {end}.")
        what = {"outgoing": "release", "full": "the private dossier of", "recall": "the recall of"}[manifest.edition]
        say(f"Verified: {what} {manifest.release_id}, from {manifest.site}.")
