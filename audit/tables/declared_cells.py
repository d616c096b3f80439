"""The cells of a private table. They come from the request alone, so they are the same for any cohort."""

import itertools
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from audit.policy.design import PrivateTable
from estimators.core.arrays import Floats, Ints


def midpoints(edges: Sequence[float]) -> Floats:
    return np.array([float(f"{(low + high) / 2:.12g}") for low, high in itertools.pairwise(edges)])


def band_of(values: Floats, edges: Sequence[float]) -> Ints:
    """A band holds its lower edge. The first and the last also hold whatever lies beyond them."""
    return np.searchsorted(edges[1:-1], values, "right")


def are_numbers(levels: Sequence[str]) -> bool:
    return bool(np.isfinite(pd.to_numeric(pd.Series(levels), errors="coerce")).all())


def level_column(codes: Ints, levels: Sequence[str], is_category: bool) -> Any:
    """A code of -1 is missing."""
    if is_category:
        return pd.Categorical.from_codes(codes, pd.Index(levels))
    return np.append([float(level) for level in levels], np.nan)[codes]


def cell_frame(design: PrivateTable, categories: Collection[str]) -> pd.DataFrame:
    """A row for each cell, with the last column changing fastest."""
    codes = np.unravel_index(np.arange(design.cells), design.shape)
    return pd.DataFrame(
        {
            name: midpoints(design.edges_of(name))[own]
            if name in design.band
            else level_column(own, design.levels[name], name in categories)
            for name, own in zip(design.columns, codes, strict=True)
        }
    )


def cell_of(design: PrivateTable, columns: Mapping[str, "pd.Series[Any]"] | pd.DataFrame) -> Ints:
    """Each row's place in `cell_frame`. Every value must be a number to be banded, or else a declared level."""

    def codes(name: str) -> Ints:
        column = columns[name]
        if name in design.band:
            return band_of(column.to_numpy(float), design.edges_of(name))
        is_category = isinstance(column.dtype, pd.CategoricalDtype)
        levels = pd.Index(design.levels[name])
        return (levels if is_category else levels.astype(float)).get_indexer(pd.Index(column))

    return np.asarray(np.ravel_multi_index([codes(name) for name in design.columns], design.shape), np.int64)
