"""Building a nested case-control extract."""

from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from audit.extracts.ncc import is_weighted, released_weights
from audit.policy.design import NestedCaseControl
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.tables.cohort import Cohort, group_codes
from audit.tables.thinning import FollowUp
from estimators.core.arrays import Ints
from estimators.core.errors import InputError
from release.designs.built import Built
from release.designs.draws import Draws
from release.designs.released_sizes import released_sizes
from release.designs.reuse import NOT_IN_EARLIER, Precedent, still_matched
from release.designs.risk_sets import draw_controls
from release.designs.rows import follow_up, follow_up_columns, weights_column, write_rows


def build(cohort: Cohort, plan: Plan, policy: Policy, draws: Draws) -> Built:
    design, earlier = cast(NestedCaseControl, plan.design), draws.precedent
    groups = cohort.groups(design.shown_columns)
    cut = follow_up(cohort, plan, policy, groups)
    if earlier is None:
        members, reason = _draw_sets(cohort, design, draws, cut), "nobody was at risk to serve as a control"
    else:
        (members, case_rows), reason = _earlier_sets(cohort, plan, earlier, cut), NOT_IN_EARLIER
    if not len(members):
        raise InputError("No case has anyone at risk to serve as a control. Match on fewer or coarser columns.")
    number, place = np.nonzero(members >= 0)
    people, first_rows = members[number, place], np.flatnonzero(place == 0)
    own = follow_up_columns(cohort, plan, draws, cut, people)
    times = own["time"][first_rows]
    sizes = carried = None if earlier is None else earlier.risk_sets("risk_time", case_rows, times, policy)
    if sizes is None:
        sizes = released_sizes(cohort, times, policy, groups, None if groups is None else groups[members[:, 0]])
    columns = {
        "set_id": number + 1,
        "case": (place == 0) * 1,
        "risk_time": times[number],
        "risk_set": sizes.astype(np.int64)[number],
    }
    if is_weighted(plan):
        strata = group_codes(cohort.columns, design.match)[people]
        columns |= own
        columns |= weights_column(released_weights(pd.DataFrame({"person": people, **columns}), strata))
    held = cohort.rows_at(people, cohort.time[members[number, 0]])
    built, cases = write_rows(cohort, plan, draws, held, columns, cut), int(cut.event.sum())
    return replace(
        built,
        cases_left_out=built.cases_left_out | {reason: cases - len(members)},
        case_weight=1.0 if earlier is None else earlier.case_weight(len(members), cases, carried is not None),
    )


def _draw_sets(cohort: Cohort, design: NestedCaseControl, draws: Draws, cut: FollowUp) -> Ints:
    """A row for each set, with its case first, and -1 where it is short."""
    sets = draw_controls(cohort, design.controls, design.match, draws)
    members = np.column_stack([sets.case, sets.controls])[cut.event[sets.case] & (sets.eligible > 0)]
    return draws.generator("order").permutation(members)


def _earlier_sets(cohort: Cohort, plan: Plan, earlier: Precedent, cut: FollowUp) -> tuple[Ints, Ints]:
    """The sets that still have their case and a control, and each case's row in the earlier extract."""
    sheet = earlier.sheet
    person = earlier.person[pd.factorize(sheet.text("person"))[0]]
    number, is_case = pd.factorize(sheet.text("set_id"))[0], sheet.codes("case") == 1
    order = np.lexsort((~is_case, number))
    place = np.arange(len(order)) - np.searchsorted(number[order], number[order])
    members = np.full((number.max() + 1, place.max() + 1), -1)
    members[number[order], place] = person[order]
    members[~still_matched(cohort, plan, members[:, :1], members)] = -1
    kept = (members[:, 0] >= 0) & (members[:, 1:] >= 0).any(axis=1) & cut.event[members[:, 0]]
    return members[kept], order[place == 0][kept]
