"""A release or an archive that came as a zip. It is read where it is, and never unpacked onto the disk."""

import os
import zipfile
from collections.abc import Iterator, Mapping
from itertools import takewhile
from typing import IO

from estimators.core.errors import InputError
from release.reading import limits, zips

CURE = "If it is sound, unpack it yourself and name the folder."


class Zipped(Mapping[str, bytes]):
    """A zip's files, named from the folder that holds them all. `size` is theirs together, unpacked."""

    def __init__(self, name: str, file: IO[bytes]) -> None:
        self._name = name
        try:
            self._zip = zipfile.ZipFile(file)
        except zips.UNREADABLE as error:
            raise self._damaged() from error
        limits.enforce(name, len(self._zip.infolist()), limits.ZIP_FILES, "files", CURE)
        # Windows PowerShell writes backslashes.
        paths = [(one.filename.replace("\\", "/"), one) for one in self._zip.infolist()]
        paths = [(path, one) for path, one in paths if one.file_size or not path.endswith("/")]
        self.size = sum(one.file_size for _, one in paths)
        limits.enforce_unpacked(name, file.seek(0, os.SEEK_END), self.size, most=limits.ZIP_BYTES, cure=CURE)
        zips.check_packing(name, [one for _, one in paths])
        if len({path for path, _ in paths}) < len(paths):
            raise InputError(f"{name} holds two files of one name, so there is no telling which would be used.")
        # A name that leads out of the folder keeps its path, and so fails as a stray file.
        folders = [path.split("/")[:-1] for path, _ in paths if not zips.LITTER.search(path)]
        shared = takewhile(
            lambda names: len(set(names)) == 1 and names[0] not in ("", ".."), zip(*folders, strict=False)
        )
        top = "".join(f"{names[0]}/" for names in shared)
        self._members = {path.removeprefix(top): one for path, one in paths}

    def __getitem__(self, name: str) -> bytes:
        member = self._members[name]
        try:
            with self._zip.open(member) as file:
                return file.read(member.file_size)
        except zips.UNREADABLE as error:
            raise self._damaged() from error

    def __contains__(self, name: object) -> bool:
        return name in self._members

    def __iter__(self) -> Iterator[str]:
        return iter(sorted(self._members))

    def __len__(self) -> int:
        return len(self._members)

    def _damaged(self) -> InputError:
        return InputError(f"{self._name} is damaged, has a password, or is not a zip. Copy it again.")
