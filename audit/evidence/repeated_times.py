"""Earlier noisy copies of the event times that an extract shows. None is ever early, so the least is the best."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from audit.evidence.bundle import Evidence, once
from audit.evidence.history import Sent
from audit.policy.declared import DAYS
from audit.policy.plan import Plan
from audit.tables.cohort import Cohort
from audit.tables.sheet import Sheet
from estimators.core.arrays import Ints


def own_ceilings(evidence: Evidence) -> "pd.Series[float]":
    """By case, in days: the released time less the least shift."""
    trace, sheet = evidence.trace, evidence.extract.sheet
    row, person = (None, trace.records) if trace.pools is None else (trace.pools.row, trace.pools.person)
    return pd.Series(dtype=float) if person is None else _ceilings(evidence.cohort, evidence.plan, sheet, row, person)


def earlier_ceilings(evidence: Evidence) -> Iterator[tuple[Sent, "pd.Series[float]"]]:
    """The same of each earlier release, for those whose event is as it was."""
    for sent in evidence.history.sent:
        if len(sent.release.row) and sent.plan.shift_days is not None:
            key = ("ceilings", sent.release.release_id)
            yield sent, once(evidence.cohort_memo, key, partial(_ceilings_of, sent, evidence.cohort))


def _ceilings_of(sent: Sent, cohort: Cohort) -> "pd.Series[float]":
    release = sent.release
    person = np.where(np.isin(release.person, release.moved), len(cohort), release.person)
    return _ceilings(cohort, sent.plan, sent.sheet(), None if release.row_level else release.row, person)


def _ceilings(cohort: Cohort, plan: Plan, sheet: Sheet, row: Ints | None, person: Ints) -> "pd.Series[float]":
    """person[j] is in the row row[j] or, without `row`, has the j-th pseudonym."""
    if row is None:
        row, person = np.arange(len(sheet)), person[pd.factorize(sheet.text("person"))[0]]
    is_case = sheet.codes("case" if "case" in sheet.columns else "event") == 1
    row, person = row[is_case[row]], person[is_case[row]]
    # A pool's time is its earliest case's, and that may have been someone who has gone.
    order = np.lexsort((person, np.append(cohort.time, -np.inf)[np.minimum(person, len(cohort))]))
    first = order[np.unique(row[order], return_index=True)[1]]
    released = sheet.numbers("risk_time" if "risk_time" in sheet.columns else "time", blanks=True)[row[first]]
    days = (released - plan.shift_range[0]) * DAYS[plan.time_unit]
    return pd.Series(days, person[first]).dropna().groupby(level=0).min()
