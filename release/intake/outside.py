"""An extract made elsewhere. It is rewritten as plain CSV, and those bytes are what is audited and what leaves."""

from pathlib import Path

from audit.extracts.kinds import EXTRACTS
from audit.plan import Plan
from release.designs.built import Built
from release.reading.csv_out import to_csv_bytes
from release.reading.table import Table, read_table
from release.request import OutsideExtract, beside


def read_outside(declared: OutsideExtract, folder: Path, plan: Plan) -> Built:
    kind, extract = EXTRACTS[plan.design.kind], read_table(beside(folder, declared.file), None, declared)
    tables, members_columns = (
        {"extract": (extract, [column.name for column in kind.layout(plan)])},
        kind.members_columns,
    )
    if declared.members is not None and members_columns:
        members = read_table(
            beside(folder, declared.members), members_columns, declared.model_copy(update={"sheet": None})
        )
        tables["members"] = (members, list(members_columns))
    data = {name: _rewritten(table, names) for name, (table, names) in tables.items()}
    notes = tuple(note for table, _ in tables.values() for note in table.notes)
    reading = {name: table.record() for name, (table, _) in tables.items()}
    return Built(data["extract"], data.get("members"), notes=notes, reading=reading)


def _rewritten(table: Table, expected: list[str]) -> bytes:
    """Headers in another case take the codebook's spelling."""
    spelling = {name.casefold(): name for name in expected}
    frame = table.plain()
    frame.columns = [
        name if name in expected else spelling.get(name.strip().casefold(), name) for name in frame.columns
    ]
    return to_csv_bytes(frame)
