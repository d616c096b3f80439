"""What the studies share: seeded streams, the summary of an estimator, and the form of the results."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from estimators.core.arrays import Floats
from estimators.core.errors import InputError
from estimators.core.results import Z_95

Record = dict[str, Any]
# Maps a task over items, in order. The label names the work, for a progress display.
Runner = Callable[[str, Callable[[Any], Any], Sequence[Any]], list[Any]]


@dataclass(frozen=True)
class Results:
    """Tables and SVG plots, by file name without its suffix."""

    tables: dict[str, pd.DataFrame]
    plots: dict[str, str]


def stream(seed: int, *labels: object) -> np.random.Generator:
    """A generator that depends on these alone, so a figure is the same whatever else is run, and wherever."""
    return np.random.default_rng(int.from_bytes(hashlib.sha256(repr((seed, *labels)).encode()).digest(), "big"))


def replicate(
    run: Runner, label: str, task: Callable[[Any], list[Record]], cases: Sequence[Any], count: int
) -> pd.DataFrame:
    """The records of `task((case, number))` for `count` replicates of each case, in the order of the cases."""
    found = run(label, task, [(case, number) for case in cases for number in range(count)])
    return pd.DataFrame([record for records in found for record in records])


def summarise(records: pd.DataFrame, keys: list[str], summary: Callable[[pd.DataFrame], Record]) -> pd.DataFrame:
    """A row for each group, from its replicates that gave an `estimate`; the others are counted as failed."""
    rows = []
    for values, group in records.groupby(keys, sort=False, dropna=False):
        done = group.dropna(subset="estimate")
        counts = {"replicates": len(done), "failed": len(group) - len(done)}
        rows.append({**dict(zip(keys, values, strict=True)), **counts, **(summary(done) if len(done) else {})})
    table = pd.DataFrame(rows)
    if not table.replicates.any():
        raise InputError("No replicate could be fitted. Simulate more people, or more events.")
    return table


def accuracy(done: pd.DataFrame) -> Record:
    """How an estimate and its 95% interval behave around the truth."""
    error, with_se = done.estimate - done.truth, done.se.notna()
    return {
        "truth": done.truth.iloc[0],
        "estimate": done.estimate.mean(),
        "se": done.se.mean(),
        "empirical_se": done.estimate.std(),
        "coverage": (error.abs() <= Z_95 * done.se)[with_se].mean(),
    }


def root(falling: Callable[[float], float | Floats], target: float) -> float:
    """Where a falling function of a positive number meets `target`, by bisection of the logarithm."""
    low, high = -200.0, 200.0
    for _ in range(70):
        middle = (low + high) / 2
        with np.errstate(over="ignore"):
            low, high = (middle, high) if falling(np.exp(middle)) > target else (low, middle)
    return float(np.exp(low))
