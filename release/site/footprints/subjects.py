"""A cohort as the history sees it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import pandas as pd

from estimators.core.arrays import Bools, Floats, Tokens


@dataclass(frozen=True)
class People:
    tokens: Tokens  # A keyed hash of each identifier, ascending and unique.
    time: Floats  # In days.
    event: Bools
    columns: Mapping[str, "pd.Series[Any]"]  # The source columns: numbers or categories, perhaps with gaps.

    def __len__(self) -> int:
        return len(self.tokens)
