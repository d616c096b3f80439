"""The copies that the home keeps. Each is checked against the ledger whenever it is read."""

from collections.abc import Mapping
from pathlib import Path

from estimators.core.errors import InputError
from release.custody.refusal import NotAllowed
from release.signing.manifest import REPORT
from release.site.governance.projects import project_called
from release.site.home import Home
from release.site.ledger.records import Record, State
from release.site.storage import sha256, write_file


class Damaged(InputError):
    """A file in the home is not the one that the ledger records."""


def freeze(home: Home, release_id: str, files: Mapping[str, bytes]) -> None:
    for name, data in files.items():
        write_file(_frozen_path(home, release_id, name, sha256(data)), data)


def frozen_files(home: Home, record: Record) -> dict[str, bytes]:
    """The outgoing files as they stand, for review. A refusal has none."""
    return {name: frozen_file(home, record, name) for name in record.files}


def frozen_file(home: Home, record: Record, name: str) -> bytes:
    return read_recorded(frozen_paths(home, record)[name], record.files[name])


def frozen_paths(home: Home, record: Record) -> dict[str, Path]:
    return {name: _frozen_path(home, record.release_id, name, digest) for name, digest in record.files.items()}


def released_files(home: Home, record: Record) -> dict[str, bytes]:
    """The outgoing files, to go out."""
    if record.state is not State.RELEASED:
        raise NotAllowed(f"{record.release_id} is {record.state}, so its data cannot leave.")
    if record.destruction:
        raise NotAllowed(f"The recipient has confirmed that {record.release_id} is destroyed, so no copy can leave.")
    if record.project and (ending := project_called(home, record.project).ending):
        raise NotAllowed(f"{ending} So no further copy of {record.release_id} can leave.")
    return frozen_files(home, record)


def dossier_files(home: Home, record: Record) -> dict[str, bytes]:
    return {name: dossier_file(home, record, name) for name in record.dossier}


def dossier_file(home: Home, record: Record, name: str) -> bytes:
    return read_recorded(home.dossier(record.release_id) / name, record.dossier[name])


def _frozen_path(home: Home, release_id: str, name: str, digest: str) -> Path:
    # Each approval writes a new file, so that it is the ledger's entry alone that makes it the current one.
    return home.frozen(release_id) / (f"report-{digest[:16]}.pdf" if name == REPORT else name)


def read_recorded(path: Path, digest: str) -> bytes:
    if not path.is_file() or sha256(data := path.read_bytes()) != digest:
        raise Damaged(f"{path} is missing, or is not the file that the ledger records. Restore it from a backup.")
    return data
