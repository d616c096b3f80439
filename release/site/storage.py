"""Writes that survive a crash: a file or folder appears whole, or not at all."""

import hashlib
import json
import os
import secrets
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from estimators.core.errors import InputError


def sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def digests(files: Mapping[str, bytes]) -> dict[str, str]:
    return {name: sha256(files[name]) for name in sorted(files)}


def json_bytes(document: Any) -> bytes:
    return json.dumps(document, indent=2).encode() + b"\n"


def make_folder(path: Path) -> None:
    """Make a folder, and any missing parent, that only its owner can read."""
    if not path.is_dir():
        make_folder(path.parent)
        path.mkdir(mode=0o700, exist_ok=True)
        _sync_folder(path.parent)


def write_file(path: Path, data: bytes, mode: int = 0o600) -> None:
    """Put these bytes at `path` in one step, in place of any that were there."""
    make_folder(path.parent)
    partial = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        with open(partial, "xb", opener=lambda name, flags: os.open(name, flags, mode)) as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        with suppress(OSError):
            partial.unlink()
        raise OSError(error.errno, error.strerror, str(path)) from error
    _sync_folder(path.parent)


def check_destination(out: Path, kind: str = "folder", option: str = "--out") -> None:
    """Refuse an output that exists or cannot be made. This writes nothing."""
    if os.path.lexists(out):
        raise InputError(f"{out} already exists, and nothing is overwritten. Name a new {kind} with {option}.")
    nearest = next(parent for parent in out.absolute().parents if os.path.lexists(parent))
    if not nearest.is_dir():
        raise InputError(f"{out} cannot be made, because {nearest} is not a folder. Name another with {option}.")
    if not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"{out} cannot be made, because you may not write in {nearest}. Name another with {option}.")
    if any(len(os.fsencode(part)) > 255 for part in out.parts):
        raise InputError(f"{out} cannot be made, because its name is too long. Name another with {option}.")


def check_new_file(path: Path, option: str) -> None:
    """The same for a plot or table, whose folder must be there already."""
    check_destination(path, "file", option)
    if not path.absolute().parent.is_dir():
        raise InputError(f"There is no folder {path.parent}. Make it, or name another file with {option}.")


@contextmanager
def new_folder(out: Path, tag: str, mode: int = 0o700) -> Iterator[Path]:
    """Give a hidden folder to fill, which then becomes `out` in one step.

    What a killed run left under the same `tag` is cleared first, so only one process may use a tag at a time.
    """
    check_destination(out)
    out.parent.mkdir(parents=True, exist_ok=True)
    partial = out.with_name(f".{tag}.partial")
    shutil.rmtree(partial, ignore_errors=True)
    partial.mkdir(mode=mode)
    try:
        yield partial
        check_destination(out)
        partial.rename(out)  # Should a rival get there first, this fails: it replaces no file and no folder with files.
    finally:
        shutil.rmtree(partial, ignore_errors=True)
    _sync_folder(out.parent)


def _sync_folder(path: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            with suppress(OSError):  # Some network file systems cannot sync a folder.
                os.fsync(descriptor)
        finally:
            os.close(descriptor)
