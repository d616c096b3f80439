"""How finely a column was recorded."""

import numpy as np

from estimators.core.arrays import Floats

SAMPLE = 20_000


def recorded_step(values: Floats) -> float:
    """The smallest gap between different values (among the first few thousand), or 0 if they are all the same."""
    gaps = np.diff(np.unique(values[:SAMPLE]))
    return float(gaps.min()) if len(gaps) else 0.0
