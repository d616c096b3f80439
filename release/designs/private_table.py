"""Building a private table. `build` leaves the counts blank, since a draw must be paid for before anyone sees it."""

from typing import cast

import numpy as np

from audit.extracts.private_table import EVENTS, EXPOSURE, declared_rows
from audit.policy.design import PrivateTable
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.tables.cohort import Cohort
from audit.tables.declared_cells import cell_of
from estimators.sampling.private_table import STEPS, Noise, Tally, tally
from release.designs.built import Built
from release.designs.draws import Draws
from release.intake.coarsening import tidy
from release.reading.csv_out import to_csv_bytes


def build(cohort: Cohort, plan: Plan, policy: Policy, draws: Draws) -> Built:
    return Built(to_csv_bytes(declared_rows(plan).assign(**{EVENTS: np.nan, EXPOSURE: np.nan})), None)


def true_table(cohort: Cohort, design: PrivateTable) -> Tally:
    rows, person = cohort.rows, cohort.intervals.person if cohort.intervals else None
    cell, edges = cell_of(design, rows.columns), np.array(design.period_edges)
    return tally(cell, design.cells, edges, rows.time, rows.event, rows.entry, person)


def draw(true: Tally, plan: Plan) -> bytes:
    design = cast(PrivateTable, plan.design)
    noisy = Noise(design.epsilon).added_to(true)
    counts = {EVENTS: noisy.events.ravel(), EXPOSURE: tidy(noisy.steps.ravel() * design.follow_up / STEPS)}
    return to_csv_bytes(declared_rows(plan).assign(**counts))
