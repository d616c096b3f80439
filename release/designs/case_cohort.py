"""Building a case-cohort extract."""

from typing import cast

import numpy as np

from audit.extracts.case_cohort import subcohort_weights
from audit.policy.design import CaseCohort
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.tables.cohort import Cohort, group_codes
from estimators.core.errors import InputError
from estimators.sampling.samples import sample_subcohort
from release.designs.built import Built
from release.designs.draws import Draws
from release.designs.rows import follow_up, follow_up_columns, weights_column, write_rows


def build(cohort: Cohort, plan: Plan, policy: Policy, draws: Draws) -> Built:
    design, cut = cast(CaseCohort, plan.design), follow_up(cohort, plan, policy)
    strata, subcohort = group_codes(cohort.columns, design.strata), cohort.subcohort
    if subcohort is None and draws.precedent is not None:
        subcohort = draws.precedent.among(cohort, draws.precedent.sheet.codes("subcohort") == 1)
    if subcohort is None:
        if design.fraction is None and design.size is None:
            raise InputError("A case-cohort design needs a fraction, a size, or the subcohort's column: fraction: 0.2.")
        subcohort = sample_subcohort(strata, draws.generator("subcohort"), fraction=design.fraction, size=design.size)
    people = np.flatnonzero(cut.event | (subcohort & cut.followed))
    weights = subcohort_weights(strata, people, subcohort[people], cut.event[people])
    columns = follow_up_columns(cohort, plan, draws, cut, people) | {"subcohort": subcohort[people] * 1}
    return write_rows(cohort, plan, draws, people, columns | weights_column(weights), cut)
