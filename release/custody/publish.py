"""The last step: copy a recorded release out of the home, and finish whatever a killed command left undone."""

from contextlib import AbstractContextManager, suppress
from pathlib import Path

from estimators.core.errors import InputError
from release.custody.frozen import released_files
from release.custody.submission import Outcome
from release.site.home import Home
from release.site.ledger.entries import Event
from release.site.ledger.records import Record, State, records
from release.site.storage import check_destination, digests, new_folder, sha256, write_file


def holding(home: Home, release_id: str) -> AbstractContextManager[None]:
    """The lock that anyone who changes a release holds."""
    return home.ledger.lock(f"release {release_id}")


def marker(home: Home, release_id: str, command: str) -> Path:
    """A file that exists from before a command is recorded until it has done everything.

    It tells the repeat of a killed command, which must succeed, from the repeat of a finished one, which must not.
    """
    return home.unfinished / f"{release_id}.{sha256(command.encode(errors='surrogatepass'))[:16]}"


def finish(home: Home, record: Record, out: Path | None, unfinished: Path) -> Outcome:
    if record.state is State.RELEASED and out is not None:
        try:
            _deliver(home, record, out)
        except OSError as error:
            raise InputError(
                f"{record.release_id} is released and recorded, but writing {out} failed: {error.strerror}. "
                "Mend that, and run the same command again."
            ) from error
    unfinished.unlink(missing_ok=True)
    going = record.state in (State.RELEASED, State.PENDING)
    return Outcome(
        record.release_id, record.state, home.dossier(record.release_id), out if going else None, record.awaiting
    )


def publish(home: Home, release_id: str, out: Path) -> Outcome:
    """Write a released folder, such as one that was approved in the browser. The copy is recorded."""
    release_id = home.ledger.release(release_id).release_id
    with holding(home, release_id):
        record, out = records(home.ledger.history())[release_id], out.absolute()
        unfinished = marker(home, release_id, f"publish {out}")
        released_files(home, record)
        if not unfinished.exists():
            check_destination(out)
            write_file(unfinished, b"")
        return finish(home, record, out, unfinished)


def _deliver(home: Home, record: Record, out: Path) -> None:
    if not _holds(out, record):
        files = released_files(home, record)
        with new_folder(out, record.release_id, 0o777) as folder:
            for name, data in files.items():
                write_file(folder / name, data, 0o666)
    elif str(out) in record.published:
        return
    home.ledger.append(Event.PUBLISHED, release_id=record.release_id, details={"out": str(out)})


def _holds(out: Path, record: Record) -> bool:
    with suppress(OSError):
        paths = list(out.iterdir())
        if {path.name for path in paths if path.is_file()} == set(record.files) and len(paths) == len(record.files):
            return digests({path.name: path.read_bytes() for path in paths}) == record.files
    return False
