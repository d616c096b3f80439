"""Registered cohorts: their versions, what their steward declares of them, and who has objected."""

from dataclasses import asdict, dataclass, replace
from typing import Any

from estimators.core.errors import InputError
from release.site.home import Home
from release.site.names import person

ADDED, EXCLUDED = "dataset-added", "people-excluded"


class UnknownDataset(InputError):
    """No dataset has this name."""


@dataclass(frozen=True)
class Listed:
    """A column in the catalogue. `many` is whether it has too many values to be read as categories."""

    name: str
    kind: str
    many: bool


@dataclass(frozen=True)
class Version:
    """`sealed` is its place in the vault. `suggested` holds guesses at a request's time and event.

    With `intervals`, a person may have several rows.
    """

    number: int
    added: str
    by: str | None
    file: str
    sealed: str
    rows: int
    id: str
    description: str
    quasi_identifiers: tuple[str, ...]
    sensitive: tuple[str, ...]
    never: tuple[str, ...]
    reading: dict[str, Any]
    suggested: dict[str, str]
    columns: tuple[Listed, ...]
    intervals: bool = False


@dataclass(frozen=True)
class Exclusion:
    """`sealed` holds the keyed hashes of their identifiers, and `sealed_cover` those of `cover` others who go too."""

    sequence: int
    time: str
    by: str | None
    people: int
    sealed: str
    cover: int = 0
    sealed_cover: str | None = None

    @property
    def files(self) -> list[str]:
        return [self.sealed, *filter(None, [self.sealed_cover])]


@dataclass(frozen=True)
class Dataset:
    name: str
    versions: tuple[Version, ...] = ()
    exclusions: tuple[Exclusion, ...] = ()

    @property
    def current(self) -> Version:
        return self.versions[-1]

    def version(self, number: int | None) -> Version:
        if number is not None and number > len(self.versions):
            raise InputError(f"The dataset {self.name} has no version {number}. Its newest is {len(self.versions)}.")
        return self.versions[number - 1] if number else self.current

    def catalogue(self) -> dict[str, Any]:
        """What a requester may know: no count and no value."""
        now = self.current
        declared = {key: [*getattr(now, key)] for key in ("quasi_identifiers", "sensitive", "never")}
        columns = [{"name": one.name, "kind": one.kind} for one in now.columns]
        about = {"name": self.name, "description": now.description, "version": now.number, "id": now.id}
        return about | declared | {"intervals": now.intervals, "columns": columns}

    def to_json(self) -> dict[str, Any]:
        kept = ("number", "added", "by", "file", "rows", "reading")
        return self.catalogue() | {
            "rows": self.current.rows,
            "excluded": sum(one.people for one in self.exclusions),
            "versions": [{key: getattr(one, key) for key in kept} for one in self.versions],
            "exclusions": [
                {key: getattr(one, key) for key in ("time", "by", "people", "cover")} for one in self.exclusions
            ],
        }


def datasets(home: Home) -> list[Dataset]:
    """Oldest first."""
    found: dict[str, Dataset] = {}
    for entry in home.ledger.unedited([ADDED, EXCLUDED]):
        said = dict(entry.details)
        dataset = found.get(name := said.pop("dataset")) or Dataset(name)
        if entry.event == EXCLUDED:
            exclusion = Exclusion(entry.sequence, entry.time, entry.actor, **said)
            found[name] = replace(dataset, exclusions=(*dataset.exclusions, exclusion))
        else:
            said |= {key: tuple(said[key]) for key in ("quasi_identifiers", "sensitive", "never")}
            said["columns"] = tuple(Listed(**one) for one in said["columns"])
            version = Version(len(dataset.versions) + 1, entry.time, entry.actor, **said)
            found[name] = replace(dataset, versions=(*dataset.versions, version))
    return list(found.values())


def find_dataset(home: Home, name: str) -> Dataset | None:
    return next((one for one in datasets(home) if person(one.name) == person(name)), None)


def dataset_called(home: Home, name: str) -> Dataset:
    if dataset := find_dataset(home, name):
        return dataset
    raise UnknownDataset(f"No dataset is called {name}. `poolgate dataset list` shows them.")


def recorded(version: Version) -> dict[str, Any]:
    """What its ledger entry holds."""
    return {key: value for key, value in asdict(version).items() if key not in ("number", "added", "by")}
