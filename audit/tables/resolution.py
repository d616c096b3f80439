"""How finely a column was recorded."""

import numpy as np

from estimators.core.arrays import Floats

SAMPLE = 20_000
MOSTLY = 0.8


def recorded_step(values: Floats) -> float:
    """The smallest gap between different values (among the first few thousand), or 0 if they are all the same."""
    gaps = np.diff(np.unique(values[:SAMPLE]))
    return float(gaps.min()) if len(gaps) else 0.0


def usual_step(values: Floats) -> float:
    """The step in which most values were recorded, which a few finer ones do not hide."""
    values = values[:SAMPLE]
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < 2:
        return 0.0
    gaps, times = np.unique(np.round(np.diff(distinct), 9), return_counts=True)
    origin, fitting = distinct[np.argmax(counts)], [recorded_step(values)]
    for step in gaps[np.argsort(-times, kind="stable")[:3]]:
        places = (values[values != origin] - origin) / max(step, 1e-9)
        if np.mean(np.abs(places - np.round(places)) < 1e-3) >= MOSTLY:
            fitting.append(float(step))
    return max(fitting)
