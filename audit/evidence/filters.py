"""What filters give away by their difference."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Apart:
    """So many `people` are in only one of this release and these earlier `releases`, because of their filters."""

    people: int
    releases: tuple[str, ...]
