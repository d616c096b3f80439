"""An accounting of disclosures: for one person, or for those who have just objected."""

from typing import Any

import pandas as pd

from audit.findings import counted
from estimators.core.arrays import Tokens
from estimators.core.errors import InputError
from release.custody.governance.accounting import Part, Search
from release.custody.governance.listing import with_columns
from release.intake.holdings import Holding
from release.intake.registering import Excluded
from release.site.governance.datasets import dataset_called
from release.site.governance.given import checked_text
from release.site.home import Home
from release.site.ledger.records import OUT, State, records

SEARCHED = "person-searched"
TOLD = ("release_id", "state", "title", "recipient", "purpose", "project", "dataset", "design")
GROUPS = {Part.COUNTED: "counted_in", Part.UNKNOWN: "unsearchable"}


def of_person(home: Home, actor: str | None, identifier: str, name: str) -> dict[str, Any]:
    holding = Holding(home, dataset_called(home, name))
    token = holding.meant_by(pd.Series([checked_text(identifier, "an identifier", needed=True)]))
    if len(token) > 1:
        raise InputError("Several people's identifiers differ from this only in capitals or zeros. Give it exactly.")
    found, is_there = _accounting(holding, token), bool(token[0] in holding.tokens)
    if home.ledger.key.exists():
        home.ledger.append(SEARCHED, actor=actor, details={"dataset": holding.dataset.name})
    absent = f"Nobody in the newest version of {holding.dataset.name} has this identifier. Check its spelling."
    about = {"dataset": holding.dataset.name, "in_dataset": is_there, "excluded": bool(token[0] in holding.objectors())}
    return about | found | {"notes": [] if is_there else [absent]}


def of_objectors(home: Home, excluded: Excluded) -> dict[str, Any]:
    found, notes = _accounting(Holding(home, excluded.dataset), excluded.tokens), []
    if excluded.unknown:
        notes.append(
            f"{counted(excluded.unknown, 'identifier is', 'identifiers are')} in no row of {excluded.dataset.name}. "
            "They are kept out of later versions. Check their spelling."
        )
    if excluded.cover:
        notes.append(
            f"{counted(excluded.cover, 'other person is', 'other people are')} left out with them, so that someone "
            "who holds an earlier release cannot tell which rows were theirs."
        )
    if found["pending"]:
        notes.append("The releases that await sign-off can no longer be approved. They must be sent again.")
    counts = {"listed": len(excluded.tokens), "new": excluded.new, "unknown": excluded.unknown, "cover": excluded.cover}
    return {"dataset": excluded.dataset.name, **counts, **found, "notes": notes}


def _accounting(holding: Holding, sought: Tokens) -> dict[str, Any]:
    live = [one for one in records(holding.home.ledger.history()).values() if one.state in (*OUT, State.PENDING)]
    groups: dict[str, Any] = {"releases": [], "pending": [], "counted_in": [], "unsearchable": []}
    for drawn in Search(holding, sought).through(live):
        record = with_columns(holding.home, drawn.record)
        line = {key: getattr(record, key) for key in TOLD} | {
            "date": (record.decided or record.submitted)[:10],
            "columns": [*(record.columns or ())],
            "destroyed_on": record.destruction and record.destruction.destroyed_on,
            "part": drawn.part.value,
            "people": drawn.people,
            "how": drawn.words,
        }
        groups[GROUPS.get(drawn.part) or ("releases" if record.state in OUT else "pending")].append(line)
    return groups | {"searched": len(live)}
