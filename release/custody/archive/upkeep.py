"""Keeping a bag verifiable: how long it will be, and renewing it."""

from pathlib import Path

from estimators.core.errors import InputError
from release.custody.archive import contents
from release.custody.archive.bag_check import BagVerification, verify_bag
from release.custody.archive.renewal import Renewal, next_renewal
from release.recipient.folder import Folder
from release.site.home import Home
from release.site.ledger.entries import Event
from release.site.storage import sha256, write_file

OF_THE_BAG = ("seal", "files", "renewals")


def check_bag(home: Home, bag: Path) -> BagVerification:
    return verify_bag(Folder(bag), [home.trusted])


def renew_bag(home: Home, bag: Path) -> Renewal:
    """Add a timestamp over all that the bag holds. No file in it changes."""
    with home.ledger.lock(f"destination {bag.resolve()}"):
        files = Folder(bag)
        if not contents.is_bag(files):
            raise InputError(f"{bag} is not an archive. Name a folder that `poolgate archive` wrote.")
        # One report whose key has expired or been revoked is no reason to let the proof of the others lapse.
        checks = verify_bag(files, [home.trusted]).checks
        if problems := [one for check in checks if check.name in OF_THE_BAG for one in check.problems]:
            raise InputError(f"{bag} is not as this site sealed it, so it was not renewed. {' '.join(problems)}")
        name, content, renewal = next_renewal(home, files)
        details = {"seal": sha256(files[contents.SEAL]), "file": name, "sha256": sha256(content)}
        home.ledger.append(Event.ARCHIVE_RENEWED, details=details)
        write_file(bag / name, content)
    return renewal
