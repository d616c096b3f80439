"""From a file and the options that name its columns, to the data frame and keywords that the estimators take."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from estimators.core.errors import InputError
from release.cli.fit.flags import Coding, FollowUp
from release.cli.terminal import warn

if TYPE_CHECKING:
    import pandas as pd

    from release.reading.table import Table

Names = Sequence[str | None]


@dataclass(frozen=True)
class Inputs:
    """`frame` has each column under the name that the user gave it; `keywords` are the follow-up's and the coding's."""

    frame: "pd.DataFrame"
    keywords: dict[str, Any]
    cells: "pd.DataFrame"  # every column of the file as text; empty unless that is asked for


def load(
    data: Path,
    reading: dict[str, Any],
    follow_up: FollowUp | None = None,
    coding: Coding | None = None,
    *,
    numbers: Names = (),
    groups: Names = (),
    flags: Names = (),
    event: tuple[str, str | None] | None = None,
    formulas: Sequence[str] = (),
    competing: bool = False,
    censor_value: str | None = None,
    every_column: bool = False,
) -> Inputs:
    """Read the columns in each role, and say how they were taken. `event` is for a model without follow-up.

    The event becomes 0/1 or, with `competing`, 0/1/2. Groups, such as strata and sets, are compared as text.
    """
    import pandas as pd

    from estimators.core.formula import SIGNS, formula_columns
    from release.reading.header import folded
    from release.reading.options import ReadOptions
    from release.reading.table import read_header, read_table

    options = ReadOptions(**reading)
    coding = coding or Coding(covariates=(), categorical=(), reference={})
    formulas = [*coding["covariates"], *formulas]
    # Only the header can tell a formula from a column whose name holds one of its signs.
    variables = formula_columns(formulas, read_header(data, options) if SIGNS & set("".join(formulas)) else ())
    spelling = {folded(name): name for name in variables}
    reference = {spelling.get(folded(name), name): level for name, level in coding["reference"].items()}
    if stray := [name for name in reference if folded(name) not in spelling]:
        raise InputError(f"--reference names '{stray[0]}', which is not among the covariates.")
    event = (follow_up.event, follow_up.event_value) if follow_up else event
    times = (follow_up.time, follow_up.entry, follow_up.start) if follow_up else ()
    named = [*times, event and event[0], *variables, *coding["categorical"], *numbers, *groups, *flags]
    table = read_table(data, None if every_column else _given(named), options)

    categories = {folded(name) for name in (*coding["categorical"], *reference)}
    columns: dict[str, Any] = {}
    keywords: dict[str, Any] = {"covariates": coding["covariates"]} if coding["covariates"] else {}
    if reference:
        keywords["reference"] = reference
    if follow_up is not None:
        columns = _times(table, follow_up)
        keywords["time"] = next(iter(columns))
        keywords["entry"] = follow_up.entry if follow_up.entry in columns else None
    columns |= {name: table.numbers(name) for name in _given(numbers)}
    columns |= {name: table.flags(name) for name in _given(flags)}
    if event is not None:
        name, value = event
        if competing and value is None:
            raise InputError(f"With competing events, --event-value must give the code in '{name}' to be modelled.")
        happened = table.events(name, value)
        code: int | str | None = None
        columns[name] = happened
        if competing and value is not None:
            columns[name], code = happened + 2 * table.competing(name, value, censor_value), 1
        elif value is not None and folded(name) in spelling:  # A sampling model tells the other outcomes apart.
            columns[name], code = (
                table.categories(name).astype("str").mask(happened == 1, value).where(pd.notna(happened)),
                value,
            )
        keywords |= {"event": name, "event_value": code}
    columns |= {name: table.covariate(name, folded(name) in categories) for name in variables if name not in columns}
    columns |= {name: table.categories(name) for name in _given(groups) if name not in columns}
    if recoded := [name for name in variables if folded(name) in categories]:
        keywords["categorical"] = recoded
    warn(table.notes)
    return Inputs(pd.DataFrame(columns, copy=False), keywords, table.plain() if every_column else pd.DataFrame())


def _times(table: "Table", names: FollowUp) -> dict[str, Any]:
    time, entry = table.follow_up(names.time, names.entry, start=names.start, unit=names.time_unit)
    # Notes on missing values give this name, and the end is not to blame for a missing start.
    return {" - ".join([names.time, *table.undated]): time} | (
        {} if entry is None or names.entry is None else {names.entry: entry}
    )


def _given(names: Names) -> list[str]:
    return list(dict.fromkeys(name for name in names if name))
