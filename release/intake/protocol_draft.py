"""A commented protocol to start from."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from audit.tables.identifier_scan import scan_column
from estimators.core.errors import InputError
from estimators.core.levels import LEVELS_SHOWN, code_levels
from release.reading.documents import dump_value


def draft_protocol(
    name: str, time_unit: str, covariates: Sequence[str], columns: Mapping[str, "pd.Series[Any] | None"]
) -> str:
    """Where a column's values are given, they suggest its levels or its range."""
    levels, ranges = {}, {}
    for column, values in columns.items():
        if values is None or (known := values.dropna()).empty:
            continue
        if reason := scan_column(column, known):
            raise InputError(f"{column} {reason.rstrip('.')}, so no site could release it. Leave it out.")
        if isinstance(known.dtype, pd.CategoricalDtype) or known.nunique() <= 2:
            levels[column] = [*code_levels(known)[1]]
            if not 1 < len(levels[column]) <= LEVELS_SHOWN:  # For the coordinator to list.
                levels[column] = []
        else:
            ranges[column] = _widened(known)
    numbers = [column for column in columns if column not in levels]
    lines = [
        "# Check every line, run `poolgate protocol show` on this file, and send it to each site.",
        f"name: {dump_value(name)}",
        "version: 1  # change it with any other change",
        "# description: who is eligible, and what counts as the event",
        f"time_unit: {time_unit}",
        "# time_origin: diagnosis",
        f"covariates: {dump_value(list(covariates))}",
        *_section("levels", levels, "of each category, the reference first", dict.fromkeys(columns, "[FIRST, OTHER]")),
        *_section("units", {}, "of each number", dict.fromkeys(numbers, "UNIT")),
        *_section("ranges", ranges, "the plausible values of each number", dict.fromkeys(numbers, "[LEAST, MOST]")),
        "# design: {kind: pooled, auto: true}",
        "# policy: baseline",
    ]
    return "\n".join(lines) + "\n"


def _section(key: str, values: Mapping[str, Any], comment: str, examples: Mapping[str, str]) -> list[str]:
    if values:
        return [f"{key}:  # {comment}", *(f"  {dump_value(name)}: {dump_value(own)}" for name, own in values.items())]
    return [f"# {key}:  # {comment}", *(f"#   {dump_value(name)}: {own}" for name, own in examples.items())]


def _widened(values: "pd.Series[Any]") -> list[float]:
    """Round and wide: other sites differ, and an extreme is somebody's own value."""
    least, most = float(values.min()), float(values.max())
    margin, power = (most - least) / 2, math.floor(math.log10(most - least))
    low, high = math.floor((least - margin) / 10**power), math.ceil((most + margin) / 10**power)
    return [round(steps * 10**power, -power) for steps in (max(low, 0) if least >= 0 else low, high)]
