"""Building a summary: the site's own fit, as a table."""

import numpy as np
import pandas as pd

from audit.extracts.summary import SummaryExtract, as_released
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.tables.cohort import Cohort, term_columns
from estimators.core.errors import FitError
from estimators.models.cox import fit_cox
from release.designs.built import Built
from release.designs.draws import Draws
from release.reading.csv_out import to_csv_bytes


def build(cohort: Cohort, plan: Plan, policy: Policy, draws: Draws) -> Built:
    names, rows = [column.name for column in SummaryExtract.layout(plan)], cohort.rows
    try:
        fit = fit_cox(rows.time, rows.event, term_columns(rows.terms, plan.terms), plan.terms, entry=rows.entry)
        numbers = as_released(np.column_stack([fit.coef, (fit.covariance + fit.covariance.T) / 2]))
    except FitError:  # Left blank, so that the audit refuses it and says why.
        numbers = np.full((len(plan.terms), len(names) - 1), np.nan)
    return Built(to_csv_bytes(pd.DataFrame(numbers, columns=names[1:]).assign(term=plan.terms)[names]), None)
