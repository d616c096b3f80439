"""The flags, levels and small whole numbers that an extract adds up. Their sums can force a member's value."""

from collections.abc import Iterator

import numpy as np

from audit.evidence.bundle import Evidence
from audit.risk.lattice import on_lattice
from audit.tables.cohort import value_text
from estimators.core.arrays import Ints

MOST_STEPS = 9  # Between a column's least and greatest value. Sums of a wider one force next to nothing.


def small_numbers(evidence: Evidence) -> Iterator[tuple[tuple[str, ...], Ints, dict[int, str]]]:
    """Each such column's sources, its values from 0, and a name for each value that is worth knowing."""
    cohort, plan = evidence.cohort, evidence.plan
    for name, levels in plan.levels.items():
        for level in levels[len(levels) == 2 :]:
            names = {1: f"{name} = {level}"} | ({0: f"{name} = {levels[0]}"} if len(levels) == 2 else {})
            yield (name,), np.asarray(cohort.columns[name] == level, np.int64), names
    for term, values, sources in zip(cohort.terms.names, cohort.terms.matrix.T, cohort.terms.sources, strict=True):
        if term in plan.terms and not (len(sources) == 1 and sources[0] in plan.levels):
            column = on_lattice(values)
            if 0 < column.whole.max() <= MOST_STEPS:
                steps = range(column.whole.max() + 1)
                yield (
                    sources,
                    column.whole,
                    {at: f"{term} = {value_text(column.origin + at * column.unit)}" for at in steps},
                )
