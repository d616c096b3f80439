"""A folder from outside, listed without following any link, and its files held against their hashes."""

import os
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from audit.findings import listed
from estimators.core.errors import InputError
from release.reading.zips import LITTER
from release.recipient.zipped import Zipped
from release.site.storage import sha256

ADVICE = "Name the one that holds report.pdf, or an archive's bagit.txt."


class Folder(Mapping[str, bytes]):
    """Regular files by their relative names, read when asked for. `others` names links, devices and empty folders."""

    def __init__(self, root: Path) -> None:
        if not root.is_dir():
            raise InputError(f"{root} is not a folder. {ADVICE}")
        self._paths: dict[str, Path] = {}
        self.others: list[str] = []
        waiting = [root]
        while waiting:
            with os.scandir(folder := waiting.pop()) as scan:
                found = list(scan)
            if not found and folder != root and not LITTER.search(folder.relative_to(root).as_posix()):
                self.others.append(folder.relative_to(root).as_posix())
            for entry in found:
                path = Path(entry.path)
                if entry.is_dir(follow_symlinks=False):
                    waiting.append(path)
                elif entry.is_file(follow_symlinks=False):
                    self._paths[path.relative_to(root).as_posix()] = path
                else:
                    self.others.append(path.relative_to(root).as_posix())

    def __getitem__(self, name: str) -> bytes:
        return self._paths[name].read_bytes()

    def __contains__(self, name: object) -> bool:
        return name in self._paths

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self._paths))

    def __len__(self) -> int:
        return len(self._paths)


@contextmanager
def received(path: Path) -> Iterator[Mapping[str, bytes]]:
    """The files of a folder, or of a zip of one."""
    if not path.is_file():
        yield Folder(path)
        return
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            raise InputError(f"{path} is not a folder or a zip. {ADVICE}")
        yield Zipped(str(path), file)


def litter_notes(files: Mapping[str, bytes]) -> tuple[str, ...]:
    names = listed([name for name in files if LITTER.search(name)], 5)
    return (f"Passed over what macOS or Windows left, which no signature covers: {names}.",) if names else ()


def alterations(files: Mapping[str, bytes], hashes: Mapping[str, str]) -> Iterator[str]:
    for name, digest in hashes.items():
        if name not in files:
            yield f"{name} is missing."
        elif sha256(files[name]) != digest:
            yield f"{name} has been changed."


def additions(files: Mapping[str, bytes], expected: Collection[str]) -> Iterator[str]:
    strays = (name for name in files if name not in expected and not LITTER.search(name))
    yield from (f"{name} has been added: no signature covers it." for name in strays)
    if isinstance(files, Folder):
        yield from (f"{name} is a link, an empty folder or a device, and not a signed file." for name in files.others)
