"""The private table: noisy events and time at risk, with a row for each declared cell and period."""

from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from audit.extracts.base import Column, Extract, unit_of
from audit.extracts.trace import Faults, Trace
from audit.findings import CannotJudge
from audit.policy.design import PrivateTable
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.tables.cohort import Cohort, term_columns
from audit.tables.declared_cells import cell_frame
from audit.tables.sheet import Sheet
from estimators.core.arrays import Floats
from estimators.core.errors import FitError
from estimators.core.results import Fit
from estimators.core.terms import code_terms
from estimators.curves.experience import Experience
from estimators.models.piecewise import Rates, fit_piecewise, piecewise_experience
from estimators.sampling.private_table import Noise

START, END, EVENTS, EXPOSURE = "period_start", "period_end", "events", "time_at_risk"


def declared_rows(plan: Plan) -> pd.DataFrame:
    """The table without its two noisy columns."""
    design = cast(PrivateTable, plan.design)
    cells, edges = cell_frame(design, plan.levels), np.array(design.period_edges)
    rows = cells.iloc[np.repeat(np.arange(len(cells)), len(edges) - 1)].reset_index(drop=True)
    return rows.assign(**{START: np.tile(edges[:-1], len(cells)), END: np.tile(edges[1:], len(cells))})


def cell_terms(plan: Plan) -> Floats:
    cells = cell_frame(cast(PrivateTable, plan.design), plan.levels)
    return term_columns(code_terms(cells, plan.covariates, levels=plan.levels), plan.terms)


class PrivateTableExtract(Extract):
    """Until a release has paid for its noise, the two noisy columns are blank."""

    members_columns = ()
    shares_own_estimate = False
    warning = (
        "Do not raise negative figures to zero or drop their rows: that biases every estimate. Do not use ordinary "
        "Poisson regression, whose errors leave out the noise. No single row is a true count."
    )

    @classmethod
    def layout(cls, plan: Plan) -> list[Column]:
        design = cast(PrivateTable, plan.design)

        def of_cell(name: str) -> Column:
            named = f"{name}{unit_of(plan, name)}"
            if name in design.band:
                edges = ", ".join(f"{edge:g}" for edge in design.edges_of(name))
                rule = "A band holds its lower edge, and the first and last hold all that lies beyond them."
                return Column(
                    name, "number", f"The midpoint of the cell's band of {named}. The edges are {edges}. {rule}"
                )
            rule = f"Any value that was not declared is counted as {design.levels[name][-1]}."
            return Column(name, "string" if name in plan.levels else "number", f"The cell's {named}. {rule}")

        noisy = "plus noise. It can be negative."
        return [
            *map(of_cell, plan.columns),
            Column(START, "number", f"The period starts after this time, in {plan.time_unit}."),
            Column(END, "number", "The period ends at this time."),
            Column(EVENTS, "integer", f"The cell's events in the period, {noisy}"),
            Column(EXPOSURE, "number", f"The {plan.time_unit} that its people were at risk in the period, {noisy}"),
        ]

    @property
    def design(self) -> PrivateTable:
        return cast(PrivateTable, self.plan.design)

    @property
    def noise(self) -> Noise:
        return Noise(self.design.epsilon)

    @cached_property
    def is_drawn(self) -> bool:
        return not np.isnan(self.sheet.numbers(EVENTS, blanks=True)).all()

    @cached_property
    def frame(self) -> pd.DataFrame:
        """The declared rows, once the file is known to have exactly those."""
        rows = declared_rows(self.plan)
        for name in rows.columns:
            read = self.sheet.text(name) if name in self.plan.levels else self.sheet.numbers(name)
            if list(read) != list(rows[name]):
                raise CannotJudge(f"The table's {name} is not that of the declared cells and periods, in their order.")
        return rows

    @cached_property
    def rates(self) -> Rates:
        if not self.is_drawn:
            raise CannotJudge("No noise has been drawn: only a release does that.")
        shape = (self.design.cells, len(self.frame) // self.design.cells)
        events, exposure = (self.sheet.numbers(name).reshape(shape) for name in (EVENTS, EXPOSURE))
        return self.noise.rates(np.array(self.design.period_edges), events, exposure)

    def as_found(self) -> PrivateTable:
        """A stated size may be the true one, so it does not leave."""
        return self.design.model_copy(update={"expected_people": None, "expected_events": None})

    def fit(self) -> Fit:
        return fit_piecewise(self.rates, cell_terms(self.plan), self.plan.terms)

    def experience(self) -> Experience:
        try:
            return piecewise_experience(self.rates)
        except FitError as error:
            raise CannotJudge(str(error)) from error

    def trace(self, cohort: Cohort, members: Sheet | None, policy: Policy) -> Trace:
        """The counts are not held against the cohort's, since a verdict on their distance would rest on the data."""
        faults, rows = Faults(), len(self.frame)
        if self.is_drawn:
            faults.add(self.rates.events.reshape(rows) % 1 != 0, self.sheet, "events is not a whole number")
        everyone, cases = np.arange(len(cohort)), np.flatnonzero(cohort.event)
        return Trace(faults=tuple(faults.found), people=everyone, cases=cases, followed=np.zeros(0, np.int64))
