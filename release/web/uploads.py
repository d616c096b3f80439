"""Uploaded tables: where they are kept, under what name, and how far they may unpack."""

import os
import re
import secrets
import shutil
import unicodedata
import zipfile
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from estimators.core.errors import InputError
from release.site.storage import make_folder
from release.web.configuration import megabytes

UPLOADS = "uploads"
PARTS = ("cohort", "extract", "members")
LONGEST_NAME_BYTES = 120
DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\.|$)", re.IGNORECASE)


@dataclass(frozen=True)
class Upload:
    name: str
    file: IO[bytes]


def harmless_name(name: str) -> str:
    """The last part of the name, in any script, with only letters, digits and a few marks."""
    last = unicodedata.normalize("NFC", re.split(r"[/\\]", name)[-1])
    kept = "".join(one if unicodedata.category(one)[0] in "LMN" or one in "-_.() " else "_" for one in last)
    short = kept.encode()[-LONGEST_NAME_BYTES:].decode(errors="ignore").strip(" .-") or "upload"
    return f"_{short}" if DEVICE.match(short) else short


def keep(folder: Path, upload: Upload) -> str:
    """Each upload gets a new folder, so the one that it replaces stands until the job says otherwise."""
    relative = f"{UPLOADS}/{secrets.token_hex(4)}/{harmless_name(upload.name)}"
    make_folder((folder / relative).parent)
    with open(folder / relative, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
        shutil.copyfileobj(upload.file, file)
        file.flush()
        os.fsync(file.fileno())
    return relative


def remove_others(folder: Path, wanted: Collection[str]) -> None:
    for path in set((folder / UPLOADS).glob("*")) - {(folder / name).parent for name in wanted}:
        shutil.rmtree(path, ignore_errors=True)


def check_unpacked(name: str, content: Path | bytes, most: int) -> None:
    """The reader's own limits are for a machine of one's own. A service is shared."""
    from release.reading.source import Source

    source, size = Source(name, content), 0
    for block in source.blocks() if source.is_packed else ():
        refuse_past(name, size := size + len(block), most)
    if source.head.startswith(b"PK"):  # A workbook is a zip too, and may itself have been packed.
        with suppress(zipfile.BadZipFile), source.unpacked().open() as file, zipfile.ZipFile(file) as workbook:
            refuse_past(name, sum(member.file_size for member in workbook.infolist()), most)


def refuse_past(name: str, size: int, most: int) -> None:
    if size > most:
        raise InputError(f"{name} unpacks to more than the service's limit of {megabytes(most)}. Use the terminal.")
