"""What the builders of row-level extracts share."""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np
import pandas as pd

from audit.extracts.kinds import EXTRACTS
from audit.policy.design import RowLevel
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.tables.cohort import Cohort, group_codes
from audit.tables.thinning import FollowUp, cut_follow_up
from estimators.core.arrays import Floats, Ints
from estimators.core.errors import InputError
from release.designs.built import Built
from release.designs.draws import Draws, earliest_step, time_grid
from release.intake.coarsening import tidy
from release.reading.csv_out import to_csv_bytes

WEIGHT_DIGITS = 8


def follow_up(cohort: Cohort, plan: Plan, policy: Policy, groups: Ints | None = None) -> FollowUp:
    cut = cut_follow_up(cohort, policy.disclosure.min_risk_set, cast(RowLevel, plan.design).follow_up, groups)
    if not cut.event.any():
        raise InputError("No event is left once follow-up is cut where too few remain. The cohort is too small.")
    return cut


def follow_up_columns(cohort: Cohort, plan: Plan, draws: Draws, cut: FollowUp, people: Ints) -> dict[str, Any]:
    time, event = draws.late(plan, people, cut.time[people]), (cut.event + 2 * cut.competing)[people]
    if cohort.entry is None:
        return {"time": time, "event": event}
    # Where the two shifts would cross, entry gives way as far as its own range allows, and then time does.
    grid, true = time_grid(plan), cohort.entry[people]
    entry = np.minimum(draws.late(plan, people, true, "entry"), time - grid)
    entry = tidy(np.maximum(entry, earliest_step(plan, true) * grid))
    return {"entry": entry, "time": tidy(np.maximum(time, entry + grid)), "event": event}


def weights_column(weights: Floats) -> dict[str, Floats]:
    return {"sampling_weight": tidy(weights, WEIGHT_DIGITS)}


def write_rows(
    cohort: Cohort, plan: Plan, draws: Draws, rows: Ints, columns: Mapping[str, Any], cut: FollowUp
) -> Built:
    """Give each of `cohort.rows` its pseudonym and its columns, and shuffle. Matched sets stay together."""
    people, own = cohort.owners(rows), {name: cohort.rows.columns[name].array.take(rows) for name in plan.columns}
    # A new pseudonym at each change, or a recipient could trace one person's course.
    values = None if cohort.intervals is None else group_codes(pd.DataFrame(own), plan.columns).astype(float)
    table = pd.DataFrame({"person": draws.pseudonyms(plan, people, values), **columns, **own})
    members = pd.DataFrame({"person": table["person"], "id": cohort.ids.array.take(people)})
    table = table.sort_values([name for name in ("set_id", "person") if name in columns or name == "person"])
    names = [column.name for column in EXTRACTS[plan.design.kind].layout(plan)]
    late = int((cohort.event & ~cut.event).sum())
    return Built(
        to_csv_bytes(table[names]),
        to_csv_bytes(members.drop_duplicates().sort_values("person")),
        {"their event came after the cut in follow-up": late},
        precedent=draws.precedent,
    )
