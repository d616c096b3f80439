"""What the site asks of every release, in the terminal and the service alike, whatever its policy says."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from estimators.core.errors import InputError
from release.site.governance.given import governing
from release.site.home import Home
from release.site.names import checked_name, person

CHANGED = "requirements-changed"
MOST_ROLES = 8


@dataclass(frozen=True)
class Requirements:
    signoff: tuple[str, ...] = ()
    project: bool = False


NONE = Requirements()


def requirements(home: Home) -> Requirements:
    entries = home.ledger.unedited([CHANGED])
    return Requirements(tuple(entries[-1].details["signoff"]), entries[-1].details["project"]) if entries else NONE


def required_at(root: Path) -> Requirements:
    return requirements(Home.open(root)) if (root / "settings.json").is_file() else NONE


def checked_roles(roles: Sequence[str]) -> tuple[str, ...]:
    checked = tuple(checked_name(role, "A role") for role in roles)
    if not len(checked) == len(set(map(person, checked))) <= MOST_ROLES:
        raise InputError(f"Name up to {MOST_ROLES} roles, each once. For two signatures, use two roles.")
    return checked


def require(home: Home, actor: str | None, signoff: Sequence[str] | None, project: bool | None) -> Requirements:
    """None leaves a thing as it is."""
    if signoff is None and project is None:
        return requirements(home)
    with governing(home):
        present = requirements(home)
        roles = present.signoff if signoff is None else checked_roles(signoff)
        if (wanted := Requirements(roles, present.project if project is None else project)) != present:
            home.ledger.append(CHANGED, actor=actor, details=asdict(wanted))
    return wanted
