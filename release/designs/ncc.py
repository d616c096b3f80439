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
from audit.tables.thinning import still_followed
from estimators.core.errors import InputError
from estimators.sampling.samples import sample_risk_sets
from release.designs.built import Built
from release.designs.draws import Draws
from release.designs.released_sizes import rounded_sizes, rounding_step
from release.designs.rows import follow_up, follow_up_columns, weights_column, write_rows


def build(cohort: Cohort, plan: Plan, policy: Policy, draws: Draws) -> Built:
    design = cast(NestedCaseControl, plan.design)
    groups, match = cohort.groups(design.shown_columns), cohort.groups(design.match)
    cut, rng = follow_up(cohort, plan, policy, groups), draws.generator("controls")
    sets = sample_risk_sets(
        cohort.time, cohort.event, design.controls, rng, entry=cohort.entry, match=match, allow_empty=True
    )
    alone = sets.eligible == 0
    members = np.column_stack([sets.case, sets.controls])[cut.event[sets.case] & ~alone]
    if not len(members):
        raise InputError("No case has anyone at risk to serve as a control. Match on fewer or coarser columns.")
    members = draws.generator("order").permutation(members)
    number, place = np.nonzero(members >= 0)
    people, first_row = members[number, place], np.flatnonzero(place == 0)[number]

    own = follow_up_columns(cohort, plan, draws, cut, people)
    step = rounding_step(policy)
    least = -(-(policy.disclosure.min_risk_set or 0) // step) * step  # Rounding must not take a size below the limit.
    sizes = np.maximum(rounded_sizes(still_followed(cohort, members[:, 0], groups), policy), least)
    columns = {
        "set_id": number + 1,
        "case": (place == 0) * 1,
        "risk_time": own["time"][first_row],
        "risk_set": sizes[number],
    }
    if is_weighted(plan):
        strata = group_codes(cohort.columns, design.match)[people]
        columns |= own
        columns |= weights_column(released_weights(pd.DataFrame({"person": people, **columns}), strata))
    built = write_rows(cohort, plan, draws, people, columns, cut)
    lonely = int((alone & cut.event[sets.case]).sum())
    return replace(built, cases_left_out=built.cases_left_out | {"nobody was at risk to serve as a control": lonely})
