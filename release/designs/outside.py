"""An extract made elsewhere. It is rewritten as plain CSV, and those bytes are what is audited and what leaves."""

from pathlib import Path

import pandas as pd

from audit.extracts.base import Column
from audit.extracts.kinds import EXTRACTS
from audit.policy.plan import Plan
from release.designs.built import Built
from release.intake.request import OutsideExtract, beside
from release.reading.csv_out import to_csv_bytes
from release.reading.header import folded
from release.reading.table import Table, read_table

FLAGS = ("case", "event", "subcohort")


def read_outside(declared: OutsideExtract, folder: Path, plan: Plan) -> Built:
    kind, extract = EXTRACTS[plan.design.kind], read_table(beside(folder, declared.file), None, declared)
    data = to_csv_bytes(_respelt(extract, kind.layout(plan), plan))
    if declared.members is None or not kind.members_columns:
        return Built(data, None, notes=tuple(extract.notes), reading={"extract": extract.record()})
    own_settings = declared.model_copy(update=dict.fromkeys(("sheet", "header_row", "missing")))
    members = read_table(beside(folder, declared.members), kind.members_columns, own_settings)
    listing = to_csv_bytes(pd.DataFrame({name: members.text(name) for name in kind.members_columns}))
    reading = {"extract": extract.record(), "members": members.record()}
    return Built(data, listing, notes=(*extract.notes, *members.notes), reading=reading)


def _respelt(table: Table, layout: list[Column], plan: Plan) -> pd.DataFrame:
    """Headers take the codebook's spelling, and labels and levels that of the cohort's reader."""
    declared = {folded(column.name): column for column in layout} | {column.name: column for column in layout}
    frame = table.plain()
    found = {name: column for name in table.columns if (column := declared.get(name) or declared.get(folded(name)))}
    for name, column in found.items():
        if column.type == "string":
            frame[name] = table.categories(name) if column.name in plan.levels else table.text(name)
        elif column.name in FLAGS and (words := frame[name].str.casefold()).isin(["true", "false"]).all():
            frame[name] = words.eq("true").astype(int)
    return frame.rename(columns={name: column.name for name, column in found.items()})
