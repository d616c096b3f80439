"""The synthetic extract: invented rows, drawn from trees that were fitted to the cohort."""

from functools import cached_property

import numpy as np

from audit.extracts.base import Column, person_columns
from audit.extracts.rows import RowExtract, follow_up_columns
from audit.extracts.trace import Faults, Trace
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.tables.cohort import Cohort
from audit.tables.resolution import recorded_step
from audit.tables.sheet import Sheet
from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.results import Fit
from estimators.models.cox import fit_cox

# A row that this many real people resemble points to none of them.
CROWD = 5
CLOSENESS = 0.001


class SyntheticExtract(RowExtract):
    members_columns = ()

    @classmethod
    def layout(cls, plan: Plan) -> list[Column]:
        return [*follow_up_columns(plan), *person_columns(plan, "An invented person's")]

    @cached_property
    def weights(self) -> None:
        return None

    @cached_property
    def first_rows(self) -> Ints:
        return np.arange(len(self.sheet))

    def fit(self) -> Fit:
        return fit_cox(self.time, self.event, self.x, self.plan.terms, entry=self.entry)

    def trace(self, cohort: Cohort, members: Sheet | None, policy: Policy) -> Trace:
        faults = Faults()
        faults.add(self.time < 0, self.sheet, "time is negative")
        if self.entry is not None:
            faults.add(self.entry >= self.time, self.sheet, "entry is not before time")
        copies = self._copies(cohort)
        if copies.mean() > 0.5:
            faults.found.append("Most rows are real people's, so this is not a synthetic extract.")
        return Trace(
            faults=tuple(faults.found),
            people=np.arange(len(cohort)),
            cases=np.flatnonzero(cohort.event),
            followed=np.array([(cohort.time >= self.time.max()).sum()]),
            copies=copies,
        )

    def _copies(self, cohort: Cohort) -> Bools:
        """Rows that agree with a real person in every column, to the precision recorded, and with few others."""
        from scipy.spatial import KDTree

        pairs: list[tuple[Floats, Floats]] = [
            (cohort.time, self.time),
            (cohort.event.astype(float), self.event.astype(float)),
        ]
        if cohort.entry is not None and self.entry is not None:
            pairs.append((cohort.entry, self.entry))
        for name in self.plan.columns:
            true, released = cohort.columns[name], self.frame[name]
            if name in self.plan.levels:
                true, released = true.cat.set_categories(released.cat.categories).cat.codes, released.cat.codes
            pairs.append((true.to_numpy(float), released.to_numpy(float)))
        reach = [max(0.5001 * recorded_step(true), CLOSENESS * float(true.std())) or 1.0 for true, _ in pairs]
        real, counts = np.unique(np.column_stack([true for true, _ in pairs]) / reach, axis=0, return_counts=True)
        rows = np.column_stack([released for _, released in pairs]) / reach
        nearest = KDTree(real).query(rows, k=CROWD, p=np.inf, distance_upper_bound=1)[1]
        alike = np.append(counts, 0)[nearest].sum(axis=1)
        return np.asarray((alike > 0) & (alike < CROWD))
