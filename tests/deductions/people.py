"""Simulated cohorts, each awkward in one way."""

import numpy as np
import pandas as pd

TRAITS = ("plain", "rare flag", "outliers", "duplicates", "ties", "delayed entry", "crowded")


def cohort(trait="plain", seed=0, size=3000, risk=0.12):
    rng = np.random.default_rng([seed, TRAITS.index(trait)])
    table = pd.DataFrame(
        {
            "age": rng.integers(40, 80, size),
            "bmi": np.round(rng.normal(27, 4, size), 1),
            "male": rng.integers(0, 2, size),
            "flag": (rng.random(size) < (0.04 if trait == "rare flag" else 0.3)) * 1,
            "region": rng.integers(1, 5, size),
            "grade": rng.integers(1, 5, size),
        }
    )
    if trait == "outliers":
        table.loc[::40, "age"] += rng.integers(25, 300, len(table[::40]))
    if trait == "duplicates":
        table = table.iloc[np.arange(size) // 3].reset_index(drop=True)
    span = 200 if trait == "crowded" else 3000
    hazard = risk / span * np.exp(0.5 * table.flag + 0.3 * table.male + 0.02 * (np.minimum(table.age, 80) - 60))
    onset, end = rng.exponential(1 / hazard), rng.uniform(0.3, 1, size) * span
    step = 7 if trait == "ties" else 1
    entry = rng.integers(0, 1000, size) * (trait == "delayed entry")
    time = entry + step * np.ceil(np.minimum(onset, end) / step).astype(int)
    table = table.assign(entry=entry, time=time, event=(onset <= end) * 1)
    return table.set_axis(pd.Index([f"MRN{seed}{number:06}" for number in rng.permutation(size)], name="id"))
