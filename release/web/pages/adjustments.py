"""The form's list of changes to columns. Each row is one entry of a setting that maps columns to values."""

import csv
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from release.web.problems import Invalid

ADJUSTMENTS = "adjustments"
MOST_ROWS = 100


@dataclass(frozen=True)
class Adjustment:
    """A column maps to `one` value, a `list`, `either`, named `groups` of levels, or `pairs` of a level and a name."""

    label: str
    shape: Literal["one", "list", "either", "groups", "pairs"]
    meaning: str
    example: str


KINDS = {
    "design.round": Adjustment("Round", "one", "The step. In a pooled design, the sums are rounded.", "5"),
    "design.band": Adjustment("Band", "either", "A width, or edges. A band becomes its midpoint.", "0, 50, 65, 120"),
    "design.levels": Adjustment("Levels", "list", "For a private table. The last takes any other value.", "no, yes"),
    "design.top_code": Adjustment("Top-code", "one", "Any larger value becomes this one.", "90"),
    "design.bottom_code": Adjustment("Bottom-code", "one", "Any smaller value becomes this one.", "18"),
    "design.merge": Adjustment("Merge levels", "groups", "The levels to join, under the new name.", "3, 4"),
    "cohort.recode": Adjustment("Recode a level", "pairs", "The level. With no new name, it becomes missing.", "F"),
    "cohort.reference": Adjustment("Reference level", "one", "The level that others are compared with.", "placebo"),
    "cohort.missing": Adjustment("Missing codes", "list", "Values that mean that nothing is known.", "999, -9"),
    "cohort.labels": Adjustment("Label", "one", "What the report calls the column.", "Body mass"),
    "cohort.level_labels": Adjustment("Label a level", "pairs", "The level, which the report calls by the name.", "1"),
    "cohort.units": Adjustment("Unit", "one", "For the codebook.", "mg/dL"),
}


class Row(NamedTuple):
    key: str = ""
    column: str = ""
    value: str = ""
    name: str = ""


PARTS = tuple(f"{ADJUSTMENTS}.{part}" for part in Row._fields)


def rows_in(answers: Mapping[str, Sequence[str]]) -> list[Row]:
    """A row is removed by choosing no change, or by emptying its value."""
    rows = (Row(*parts) for parts in zip(*(answers.get(part, ()) for part in PARTS), strict=False))
    return [row for row in rows if row.key in KINDS and row.value.strip()]


def to_settings(rows: Sequence[Row]) -> dict[str, dict[str, Any]]:
    if len(rows) > MOST_ROWS:
        raise Invalid({ADJUSTMENTS: f"the limit is {MOST_ROWS} changes. Put the rest under Further settings."})
    settings: dict[str, dict[str, Any]] = {}
    for key, column, value, name in rows:
        kind, columns = KINDS[key], settings.setdefault(key, {})
        if not column:
            raise Invalid({ADJUSTMENTS: f"choose a column for “{kind.label}”."})
        place = columns.setdefault(column, {}) if kind.shape in ("groups", "pairs") else columns
        entry, given = _entry(kind, column, value.strip(), name.strip())
        if place.setdefault(entry, given) != given:
            raise Invalid({ADJUSTMENTS: f"“{kind.label}” is given twice for {column}. Remove one."})
    return settings


def to_rows(key: str, setting: Any) -> list[Row]:
    """None, unless the rows give back the very setting. It otherwise stays in the box of further settings."""
    with suppress(AttributeError, TypeError, Invalid):
        rows = [row for column, given in setting.items() for row in _rows(key, column, given)]
        if all("".join(row).isprintable() and row.value for row in rows) and to_settings(rows) == {key: setting}:
            return rows
    return []


def _entry(kind: Adjustment, column: str, value: str, name: str) -> tuple[str, Any]:
    if kind.shape == "one":
        return column, value
    if kind.shape == "pairs":
        return value, name or None
    try:
        values = [one.strip() for one in next(csv.reader([value], skipinitialspace=True)) if one.strip()]
    except csv.Error:
        raise Invalid({ADJUSTMENTS: f"write the values for {column} on one line, with commas between."}) from None
    if kind.shape == "groups":
        return name or " or ".join(values), values
    return column, values[0] if kind.shape == "either" and len(values) == 1 else values


def _rows(key: str, column: str, given: Any) -> Iterator[Row]:
    if KINDS[key].shape == "groups":
        yield from (Row(key, column, _joined(levels), name) for name, levels in given.items())
    elif KINDS[key].shape == "pairs":
        yield from (Row(key, column, level, name or "") for level, name in given.items())
    else:
        yield Row(key, column, given if isinstance(given, str) else _joined(given))


def _joined(values: Sequence[str]) -> str:
    return ", ".join('"' + one.replace('"', '""') + '"' if {",", '"'} & set(one) else one for one in values)
