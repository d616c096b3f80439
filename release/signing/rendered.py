"""A PDF as it leaves the renderer, ready to sign."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Box:
    """A place for a visible signature: a page counted from 0, and points from its bottom left corner."""

    page: int
    left: float
    bottom: float
    right: float
    top: float


@dataclass(frozen=True)
class Rendered:
    """`boxes` has the key "site", and "role-0", "role-1" and so on for the policy's sign-off roles in order."""

    pdf: bytes
    boxes: Mapping[str, Box]
