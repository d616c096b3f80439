"""The file that `serve --oidc` names."""

from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from estimators.core.errors import InputError
from release.reading.documents import read_document
from release.web.accounts import Role
from release.web.configuration import LOOPBACK, Provider


def listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


class ProviderFile(BaseModel):
    model_config = ConfigDict(extra="forbid")

    format: Literal[1, "1"] = 1
    issuer: str
    client_id: str
    groups: dict[str, Annotated[tuple[Role, ...], BeforeValidator(listed)]] = Field(min_length=1)
    label: str = "your organisation's account"
    scopes: tuple[str, ...] = ("openid", "profile", "email")
    name_claim: str = "preferred_username"
    groups_claim: str = "groups"
    second_factor: dict[str, Annotated[tuple[str, ...], BeforeValidator(listed)]] = {"amr": ("mfa",)}


def read_provider(path: Path, secret: str | None) -> Provider:
    document = read_document(path)
    given = document.validate(ProviderFile).model_dump(exclude={"format"})
    if not is_guarded(given["issuer"]):
        raise InputError(f"{document.where(['issuer'])}: give an https address.")
    given["scopes"] = tuple(dict.fromkeys(("openid", *given["scopes"])))
    return Provider(**given, secret=secret)


def is_guarded(url: str) -> bool:
    """Whether what is sent there is encrypted, or stays on this machine."""
    try:
        parts = urlsplit(url)
    except ValueError:
        return False
    return bool(parts.hostname) and (parts.scheme == "https" or (parts.scheme == "http" and parts.hostname in LOOPBACK))
