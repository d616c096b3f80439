"""Making each person's values less exact, as the design asks."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from audit.policy.design import AnyDesign
from estimators.core.arrays import Floats
from estimators.core.errors import InputError
from estimators.core.levels import find_level


def coarsen(columns: pd.DataFrame, design: AnyDesign) -> pd.DataFrame:
    """The same frame itself if nothing is asked. A band becomes its midpoint, so that a slope keeps its unit."""
    rounding = {} if design.kind == "pooled" else design.round
    changed: dict[str, Any] = {name: _merged(columns[name], name, groups) for name, groups in design.merge.items()}
    for name in {**design.top_code, **design.bottom_code, **design.band, **rounding}:
        if isinstance(columns[name].dtype, pd.CategoricalDtype):
            raise InputError(f"{name} is categorical, so it cannot be banded, capped or rounded. Use design.merge.")
        values = np.clip(
            columns[name].to_numpy(), design.bottom_code.get(name, -np.inf), design.top_code.get(name, np.inf)
        )
        if name in design.band:
            values = _banded(values, name, design.band[name])
        changed[name] = to_nearest(values, rounding.get(name, 0))
    return columns.assign(**changed) if changed else columns


def to_nearest(values: Floats, step: float) -> Floats:
    """Round to a multiple of `step`, if there is one, and drop the float noise that arithmetic leaves."""
    return tidy(np.round(values / step) * step if step else values)


def tidy(values: Floats, digits: int = 12) -> Floats:
    size = np.abs(np.nan_to_num(values))
    scale = 10.0 ** np.clip(digits - 1 - np.floor(np.log10(np.where(size > 0, size, 1))), 0, 22)
    return np.asarray(np.round(values * scale) / scale + 0.0)


def _banded(values: Floats, name: str, band: float | tuple[float, ...]) -> Floats:
    if not isinstance(band, tuple):
        return (np.floor(values / band + 1e-9) + 0.5) * band
    edges = np.array(band)
    if outside := np.count_nonzero((values < edges[0]) | (values > edges[-1])):
        raise InputError(
            f"design.band: {outside:,} values of {name} lie outside {edges[0]:g} to {edges[-1]:g}. "
            "Widen the edges, or use top_code and bottom_code."
        )
    place = np.clip(np.searchsorted(edges, values, "right"), 1, len(edges) - 1)
    return np.where(np.isnan(values), np.nan, (edges[place - 1] + edges[place]) / 2)


def _merged(column: "pd.Series[Any]", name: str, groups: Mapping[str, tuple[str, ...]]) -> "pd.Series[Any]":
    if not isinstance(column.dtype, pd.CategoricalDtype):
        raise InputError(
            f"design.merge needs a category, but {name} is numeric. List it in cohort.categorical, or band it."
        )
    levels = list(column.cat.categories)
    merged = list(levels)
    for new, old in groups.items():
        for level in old:
            merged[find_level(level, levels, name)] = new
    codes, names = pd.factorize(pd.Index(merged))
    return pd.Series(pd.Categorical.from_codes(np.append(codes, -1)[column.cat.codes], names), index=column.index)
