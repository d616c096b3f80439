"""The service's own state: small JSON files under the home's `service` folder, each replaced in one step."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from release.custody.frozen import Damaged
from release.site.home import Home
from release.site.storage import sha256, write_file


class Stored(BaseModel):
    model_config = ConfigDict(frozen=True)

    format: Literal[1] = 1

    @classmethod
    def read(cls, path: Path) -> Self | None:
        try:
            return cls.model_validate_json(path.read_bytes())
        except FileNotFoundError:
            return None
        except ValidationError as error:
            raise Damaged(f"{path} is damaged, or in a newer format. Restore it, or upgrade poolgate.") from error

    def write(self, path: Path) -> None:
        write_file(path, self.model_dump_json(indent=2).encode())


def shelf(home: Home, name: str) -> Path:
    return home.root.absolute() / "service" / name


def place(home: Home, name: str, key: str) -> Path:
    """Keys are hashed, so that neither a token nor a visitor's text becomes a file's name."""
    return shelf(home, name) / f"{sha256(key.encode(errors='surrogatepass'))}.json"


def now() -> datetime:
    return datetime.now(UTC)
