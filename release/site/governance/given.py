"""What a steward types or hands in, checked before the ledger keeps it for good."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from os import PathLike
from pathlib import Path

from estimators.core.errors import InputError
from release.site.home import Home
from release.site.ledger.entries import storable
from release.site.names import person

LONGEST_TEXT = 2000
DOCUMENT_BYTES = 25 * 10**6
HANDLE = re.compile(r"\w[\w.-]{0,63}")


@dataclass(frozen=True)
class File:
    name: str
    data: bytes = field(repr=False)


Handed = str | PathLike[str] | File
Day = date | str


def handed_in(file: Handed, most: int = DOCUMENT_BYTES) -> File:
    from release.reading.source import opened  # It brings Arrow, which listing does without.

    too_large = f"is past the limit of {most // 10**6:,} MB. Hand in a smaller file."
    if not isinstance(file, File):
        with opened(path := Path(file)) as stream:
            if path.stat().st_size > most:
                raise InputError(f"{path.name} {too_large}")
            file = File(str(storable(path.name)), stream.read())
    if not 0 < len(file.data) <= most:
        raise InputError(f"{file.name} {too_large if file.data else 'is empty. Check that it was saved whole.'}")
    return file


def checked_handle(name: str, what: str) -> str:
    """These names go in requests, lists with commas, and addresses."""
    if not HANDLE.fullmatch(name := name.strip()):
        raise InputError(f"{what} needs 1 to 64 letters, digits, dots, dashes or underscores, such as wilms-2030.")
    return name


def checked_text(text: str, what: str, *, needed: bool = False, most: int = LONGEST_TEXT) -> str:
    text = str(storable(text)).strip()
    if needed and not person(text):
        raise InputError(f"Give {what}. The ledger keeps it.")
    if len(text) > most:
        raise InputError(f"{what[:1].upper()}{what[1:]} has {len(text):,} characters. Keep it to {most:,}.")
    return text


def checked_day(day: Day, what: str, *, past: bool = False) -> str:
    try:
        found = date.fromisoformat(day.strip() if isinstance(day, str) else day.isoformat()[:10])
    except ValueError:
        raise InputError(f"Give {what} as a date, such as 2030-01-31.") from None
    if not 1900 <= found.year <= 9000:
        raise InputError(f"Give {what} as a date from 1900 to 9000.")
    if past and (found - today()).days > 1:  # East of Greenwich it may be tomorrow already.
        raise InputError(f"{found} has not come yet, so it cannot be {what}.")
    return found.isoformat()


def today() -> date:
    return datetime.now(UTC).date()


@contextmanager
def governing(home: Home) -> Iterator[None]:
    """No release is decided, and no last signature recorded, while what it was judged by changes."""
    with home.ledger.deciding(), home.ledger.lock("site"):
        home.ledger.history()
        yield
