"""`settings.json`: what a site chose when it was set up."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Literal
from urllib.parse import urlsplit

from pydantic import TypeAdapter, ValidationError

from estimators.core.errors import InputError
from release.site.storage import json_bytes, write_file

RETENTION_YEARS = 10


@dataclass(frozen=True)
class Settings:
    site: str
    ledger_url: str | None = None
    timestamp_url: str | None = None
    retention_years: int = RETENTION_YEARS
    format: Literal[1] = 1

    def __post_init__(self) -> None:
        if not 1 <= self.retention_years <= 200:
            raise InputError("The retention period must be from 1 to 200 years.")
        if self.timestamp_url is not None and not _is_web_address(self.timestamp_url):
            raise InputError("The timestamp authority's address must be a URL that starts with http:// or https://.")

    @classmethod
    def read(cls, path: Path) -> "Settings":
        try:
            return TypeAdapter(cls).validate_json(path.read_bytes())
        except ValidationError as error:
            first = error.errors()[0]
            if first["loc"] == ("format",):
                raise InputError(f"{path} is in a newer format. Upgrade poolgate.") from error
            raise InputError(f"{path} is damaged ({first['msg']}). Restore it from a backup.") from error

    def write(self, path: Path) -> None:
        write_file(path, json_bytes(asdict(self)))


def _is_web_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
