"""Dates written as bare numbers. Few numbers end in a valid month and day, so a column that always does is dates."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from estimators.core.arrays import Bools, Floats

CENTURIES = (1800, 2199)
# Short layouts fit one number in thirty by chance, and small counts crowd into their lowest values.
ENOUGH = 12
MOSTLY = 0.95
DAY_SECONDS = 86_400
FIELDS = {"Y": CENTURIES, "y": (0, 99), "M": (1, 12), "D": (1, 31), "h": (0, 23), "m": (0, 59), "s": (0, 59)}
FIELDS |= {"J": (1, 366), "W": (1, 53), "Q": (1, 4), "C": (0, 1), "f": (0, 999)}
WIDTHS = {"Y": 4, "J": 3, "f": 3, "Q": 1, "C": 1}
NAMES = {"Y": "YYYY", "y": "YY", "M": "MM", "D": "DD", "J": "DDD", "W": "WW", "f": "fff", "Q": "Q", "C": "C"}


@dataclass(frozen=True)
class Layout:
    """`fields` has a letter for each part, from the left. `fewest` distinct values must fit before it is believed."""

    fields: str
    fewest: int = 1

    @property
    def name(self) -> str:
        return "".join(NAMES.get(field, field * 2) for field in self.fields)

    @property
    def widths(self) -> list[int]:
        return [WIDTHS.get(field, 2) for field in self.fields]

    def fits(self, values: Floats) -> Bools:
        fitting = (values == np.floor(values)) & (values > 0) & (values < 10.0 ** sum(self.widths))
        rest = np.where(fitting, values, 0).astype(np.int64)
        for field, width in zip(reversed(self.fields), reversed(self.widths), strict=True):
            rest, part = np.divmod(rest, 10**width)
            low, high = FIELDS[field]
            # A float cannot hold the last digits of a timestamp with milliseconds.
            fitting &= (low <= part) & (part <= high + ("f" in self.fields and field == "s") * 40)
        return np.asarray(fitting)


LAYOUTS = (
    *map(Layout, ("YMD", "YMDh", "YMDhm", "YMDhms", "YMDhmsf", "DMY", "MDY", "YM")),
    *(Layout(fields, 5) for fields in ("DMYhm", "MDYhm", "DMYhms", "MDYhms", "YJ", "MY", "YW")),
    *(Layout(fields, ENOUGH) for fields in ("yMD", "DMy", "MDy", "CyMD", "yMDhm", "yMDhms", "YQ")),
    *(Layout(fields, 2 * ENOUGH) for fields in ("yM", "yJ")),
)


def layouts(distinct: Floats, share: float = MOSTLY) -> Iterator[Layout]:
    """The layouts that this share of a column's distinct values fit, the likeliest first."""
    for layout in LAYOUTS:
        fitting = distinct[layout.fits(distinct)]
        if len(fitting) >= max(layout.fewest, share * len(distinct)) and _is_telling(layout, fitting):
            yield layout


def count_from_an_epoch(distinct: Floats) -> bool:
    """Whether the values are midnights, counted in seconds or a smaller unit."""
    if len(distinct) < 5:
        return False
    for unit in (1, 10**3, 10**6, 10**9):
        seconds = distinct / unit
        if np.abs(seconds).max() > 1e8 and np.mean(seconds % DAY_SECONDS == 0) >= MOSTLY:
            return True
    return False


def _is_telling(layout: Layout, fitting: Floats) -> bool:
    """A layout with a short year says something only if the values leave its gaps empty, as from 1112 to 1201."""
    if layout.fewest < ENOUGH:
        return True
    step = {"YQ": 10, "yJ": 1000, "yM": 100}.get(layout.fields, 10 ** (sum(layout.widths) - 2))
    step = 10_000 if layout.fields == "CyMD" else step
    blocks, ends = np.unique(fitting // step), np.unique(fitting % 10)
    return len(blocks) > (2 if layout.fields in ("yM", "yJ") else 1) and len(ends) > 3 and fitting.max() > step
