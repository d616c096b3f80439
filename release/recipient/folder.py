"""A folder from outside, listed without following any link, and its files held against their hashes."""

import os
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path

from estimators.core.errors import InputError
from release.site.storage import sha256


class Folder(Mapping[str, bytes]):
    """Regular files by their relative names, read when asked for. `others` names links, devices and empty folders."""

    def __init__(self, root: Path) -> None:
        if not root.is_dir():
            advice = "Name the folder that holds report.pdf, and unpack it first if it came as one file."
            raise InputError(f"{root} is not a folder. {advice}")
        self._paths: dict[str, Path] = {}
        self.others: list[str] = []
        waiting = [root]
        while waiting:
            with os.scandir(folder := waiting.pop()) as scan:
                found = list(scan)
            if not found and folder != root:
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


def alterations(files: Mapping[str, bytes], hashes: Mapping[str, str]) -> Iterator[str]:
    for name, digest in hashes.items():
        if name not in files:
            yield f"{name} is missing."
        elif sha256(files[name]) != digest:
            yield f"{name} has been changed."


def additions(files: Mapping[str, bytes], expected: Collection[str]) -> Iterator[str]:
    yield from (f"{name} has been added: no signature covers it." for name in files if name not in expected)
    if isinstance(files, Folder):
        yield from (f"{name} is a link, an empty folder or a device, and not a signed file." for name in files.others)
