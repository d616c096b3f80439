"""The private tables that the site has drawn. The ledger says what each cost, and the home keeps the table itself.

A table is spent once it is drawn, whatever becomes of its release: a reviewer may have seen it.
"""

import shutil
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from audit.evidence.spending import total
from release.site.home import Home
from release.site.ledger.entries import LedgerError
from release.site.ledger.records import Record
from release.site.storage import digests, make_folder, sha256, write_file

DRAWN = "table-drawn"
TABLE, IDENTIFIERS, RECORDS = "table.csv", "identifiers.sealed", "records.sealed"


@dataclass(frozen=True)
class Drawn:
    """`table` is a keyed name for the question and its true answer. `shares` names earlier tables of its people.

    `is_numbered` if the file's identifiers only number its rows.
    """

    table: str
    time: str
    title: str
    epsilon: float
    limit: float
    dataset: str | None
    is_numbered: bool
    shares: Sequence[str]
    files: Mapping[str, str]

    def read(self, home: Home, name: str) -> bytes:
        path = home.root / "tables" / self.table / name
        if not path.is_file() or sha256(data := path.read_bytes()) != self.files[name]:
            raise LedgerError(f"{path} is missing or altered, so no budget can be reckoned. Restore it from a backup.")
        return data

    def is_in(self, record: Record) -> bool:
        return self.files[TABLE] in record.files.values()


@dataclass(frozen=True)
class Budget:
    """The tables of one set of people, oldest first. The limit is the one under which the last was drawn."""

    tables: tuple[Drawn, ...]

    @property
    def spent(self) -> float:
        return total(one.epsilon for one in self.tables)

    @property
    def limit(self) -> float:
        return self.tables[-1].limit

    @property
    def left(self) -> float:
        return max(total([self.limit, -self.spent]), 0.0)

    @property
    def words(self) -> str:
        return f"These people have spent ε = {self.spent:g} of {self.limit:g}, which leaves {self.left:g}."

    def to_json(self, releases: Sequence[Record]) -> dict[str, Any]:
        tables = [
            {name: getattr(one, name) for name in ("time", "title", "dataset", "epsilon")}
            | {"releases": [record.release_id for record in releases if one.is_in(record)]}
            for one in self.tables
        ]
        return {"spent": self.spent, "limit": self.limit, "left": self.left, "tables": tables}


def drawn_tables(home: Home) -> list[Drawn]:
    found = [entry for entry in home.ledger.history() if entry.event == DRAWN]
    if any(entry.details["format"] != 1 for entry in found):
        raise LedgerError("A private table was recorded by a newer poolgate. Upgrade to count it.")
    names = [field.name for field in fields(Drawn) if field.name != "time"]
    return [Drawn(time=entry.time, **{name: entry.details[name] for name in names}) for entry in found]


def record_table(home: Home, requester: str, table: str, files: Mapping[str, bytes], **details: Any) -> None:
    """Hold the ledger's `deciding` lock. What a crash left unrecorded was shown to nobody, and is replaced."""
    folder = home.root / "tables" / table
    shutil.rmtree(folder, ignore_errors=True)
    make_folder(folder)
    for name, data in files.items():
        write_file(folder / name, data)
    home.ledger.append(DRAWN, actor=requester, details={"format": 1, "table": table, "files": digests(files)} | details)


def budgets(tables: Sequence[Drawn]) -> list[Budget]:
    """A table that shares people with two sets makes them one."""
    sets: list[set[str]] = []
    for one in tables:
        joined = {one.table}.union(*(names for names in sets if not names.isdisjoint(one.shares)))
        sets = [*(names for names in sets if names.isdisjoint(joined)), joined]
    return [Budget(tuple(one for one in tables if one.table in names)) for names in sets]


def charged_with(tables: Sequence[Drawn], names: Collection[str]) -> tuple[Drawn, ...]:
    """Every table in the budget of any that is named."""
    theirs = (budget.tables for budget in budgets(tables) if any(one.table in names for one in budget.tables))
    return tuple(one for some in theirs for one in some)


def budget_of(home: Home, record: Record) -> Budget | None:
    """None unless the release holds a private table."""
    found = budgets(drawn_tables(home)) if record.design == "private-table" else []
    return next((budget for budget in found if any(one.is_in(record) for one in budget.tables)), None)
