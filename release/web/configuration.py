"""What the administrator chooses on starting the service."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from estimators.core.errors import InputError

MB = 10**6
UPLOAD_MB = 500
WORKERS = 2
UNPACKING_FACTOR = 8
SIGNOFF = ("reviewer",)
LOOPBACK = ("127.0.0.1", "localhost", "::1")
ADDRESS = re.compile(r"[\w.!#$%&'*+/^`{|}~-]{1,64}@[a-z0-9]([a-z0-9.-]{0,200}[a-z0-9])?", re.ASCII | re.IGNORECASE)


@dataclass(frozen=True)
class Smtp:
    """The site's mail server. With a `user` the connection is encrypted, and only loopback may do without one."""

    host: str
    port: int
    sender: str
    user: str | None = None
    password: str = field(default="", repr=False)

    def __post_init__(self) -> None:
        checked_address(self.sender)
        if (self.user or self.host not in LOOPBACK) and not (self.user and self.password):
            raise InputError(f"Mail through {self.host} needs a login: --smtp-user and $POOLGATE_SMTP_PASSWORD.")
        if not f"{self.user}{self.password}".isascii():
            raise InputError("The mail server's user name and password must be ASCII.")


@dataclass(frozen=True)
class Provider:
    """An OpenID Connect provider. `second_factor` gives, for a claim, the values that show that it asked for one."""

    issuer: str
    client_id: str
    groups: Mapping[str, tuple[str, ...]]
    secret: str | None = field(repr=False)
    label: str
    scopes: tuple[str, ...]
    name_claim: str
    groups_claim: str
    second_factor: Mapping[str, tuple[str, ...]]


@dataclass(frozen=True)
class Options:
    """`signoff` is the roles given to a policy that names none. `url` is the address at which a proxy offers it."""

    signoff: tuple[str, ...] = SIGNOFF
    upload_bytes: int = UPLOAD_MB * MB
    url: str | None = None
    require_second_factor: bool = False
    blind_review: bool = False
    allow_identifiers: bool = False
    smtp: Smtp | None = None
    provider: Provider | None = None

    def __post_init__(self) -> None:
        if self.url is not None and not _is_https_origin(self.url):
            raise InputError("--url must be an https address with no path, such as https://releases.example.org.")

    @property
    def unpacked_bytes(self) -> int:
        return UNPACKING_FACTOR * self.upload_bytes

    @property
    def hosts(self) -> tuple[str, ...]:
        return (*LOOPBACK, str(urlsplit(self.url).hostname)) if self.url else LOOPBACK


def checked_address(text: str) -> str:
    if not ADDRESS.fullmatch(text.strip()):
        raise InputError(f"{text[:80]!r} is not an e-mail address. Give one alone, such as name@example.org.")
    return text.strip()


def megabytes(size: int) -> str:
    return f"{size / MB:,g} MB"


def _is_https_origin(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme == "https" and bool(parts.hostname) and parts.path in ("", "/") and parts.port != 0
    except ValueError:
        return False
