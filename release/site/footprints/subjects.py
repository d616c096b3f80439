"""A cohort as the history sees it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from estimators.core.arrays import Bools, Floats, Tokens


@dataclass(frozen=True)
class People:
    tokens: Tokens  # A keyed hash of each identifier, ascending and unique.
    time: Floats  # In days.
    event: Bools
    columns: Mapping[str, "pd.Series[Any]"]  # The source columns: numbers or categories, perhaps with gaps.
    # For a column that changes in time: a hash of each person's earlier values and their ends, or 0 for no change.
    courses: Mapping[str, Tokens] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.tokens)
