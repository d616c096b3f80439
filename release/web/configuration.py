"""What the administrator chooses on starting the service."""

from dataclasses import dataclass
from urllib.parse import urlsplit

from estimators.core.errors import InputError

MB = 10**6
UPLOAD_MB = 500
WORKERS = 2
UNPACKING_FACTOR = 8
SIGNOFF = ("reviewer",)
LOOPBACK = ("127.0.0.1", "localhost", "::1")


@dataclass(frozen=True)
class Options:
    """`signoff` is the roles given to a policy that names none. `url` is the address at which a proxy offers it."""

    signoff: tuple[str, ...] = SIGNOFF
    upload_bytes: int = UPLOAD_MB * MB
    url: str | None = None

    def __post_init__(self) -> None:
        if self.url is not None and not _is_https_origin(self.url):
            raise InputError("--url must be an https address with no path, such as https://releases.example.org.")

    @property
    def unpacked_bytes(self) -> int:
        return UNPACKING_FACTOR * self.upload_bytes

    @property
    def hosts(self) -> tuple[str, ...]:
        return (*LOOPBACK, str(urlsplit(self.url).hostname)) if self.url else LOOPBACK


def megabytes(size: int) -> str:
    return f"{size / MB:,g} MB"


def _is_https_origin(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme == "https" and bool(parts.hostname) and parts.path in ("", "/") and parts.port != 0
    except ValueError:
        return False
