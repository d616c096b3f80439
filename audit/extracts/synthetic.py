"""The synthetic extract: invented rows, drawn from trees that were fitted to the cohort."""

from functools import cached_property

import numpy as np

from audit.extracts.base import Column, person_columns
from audit.extracts.rows import RowExtract, follow_up_columns
from audit.extracts.trace import Faults, Trace
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.risk.copies import Copies, copied
from audit.tables.cohort import Cohort
from audit.tables.sheet import Sheet
from estimators.core.arrays import Ints
from estimators.core.results import Fit
from estimators.models.cox import fit_cox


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
        if copies.share > 0.5:
            faults.found.append("Most rows are real people's, so this is not a synthetic extract.")
        return Trace(
            faults=tuple(faults.found),
            people=np.arange(len(cohort)),
            cases=np.flatnonzero(cohort.event),
            followed=np.array([(cohort.time >= self.time.max()).sum()]),
            copies=copies,
        )

    def _copies(self, cohort: Cohort) -> Copies:
        pairs = {"time": (cohort.time, self.time), "event": (cohort.event.astype(float), self.event.astype(float))}
        if cohort.entry is not None and self.entry is not None:
            pairs["entry"] = (cohort.entry, self.entry)
        for name in self.plan.columns:
            true, released = cohort.columns[name], self.frame[name]
            if name in self.plan.levels:
                true, released = true.cat.set_categories(released.cat.categories).cat.codes, released.cat.codes
            pairs[name] = (true.to_numpy(float), released.to_numpy(float))
        real, rows = ({name: pair[side] for name, pair in pairs.items()} for side in (0, 1))
        return copied(real, rows, ("time", "entry", "event"))
