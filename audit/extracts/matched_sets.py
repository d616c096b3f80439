"""Checks and fits shared by the designs that are made of matched sets."""

from dataclasses import dataclass

import numpy as np

from audit.extracts.base import Extract
from audit.extracts.trace import Faults, repeated
from audit.findings import CannotJudge
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.tables.cohort import Cohort, term_columns
from audit.tables.sheet import Sheet
from audit.tables.thinning import followed_after, still_followed
from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.results import Fit
from estimators.models.clogit import fit_clogit
from estimators.sampling.backdating import backdated
from estimators.sampling.pooled_curve import PoolTimes
from estimators.sampling.pooling import Order

COARSEST_UNDECLARED_ROUNDING = 100


@dataclass(frozen=True)
class SetMembers:
    """One entry for each row of `sheet`; `set` counts from 0."""

    sheet: Sheet
    set: Ints
    is_case: Bools
    person: Ints

    def cases(self) -> Ints:
        """Each set's case."""
        uneven = np.bincount(self.set, self.is_case)[self.set] != 1
        if uneven.any():
            raise CannotJudge(f"{self.sheet.where(int(np.argmax(uneven)))}: this set has not exactly one case.")
        case = np.empty(self.set.max() + 1, np.int64)
        case[self.set[self.is_case]] = self.person[self.is_case]
        return case

    def held(self, cohort: Cohort) -> Ints:
        """For each member, which of `cohort.rows` held at their case's event."""
        if cohort.intervals is None:
            return self.person
        return cohort.rows_at(self.person, cohort.time[self.cases()[self.set]])

    def check(self, cohort: Cohort, plan: Plan, faults: Faults) -> None:
        case, person, sheet = self.cases()[self.set], self.person, self.sheet
        faults.add(self.is_case & ~cohort.event[person], sheet, "A case did not have the event")
        rows = np.flatnonzero(self.is_case)
        faults.add(repeated(person[rows]), sheet, "Someone is the case of two sets", rows)
        faults.add(repeated(self.set, person), sheet, "Someone is in one set twice")
        at_risk = cohort.at_risk(person, cohort.time[case])
        faults.add(~at_risk, sheet, "A control was not at risk at the case's event")
        if (groups := cohort.groups(plan.design.matched_on)) is not None:
            faults.add(groups[person] != groups[case], sheet, "A control does not match its case")

    def fit_untouched(self, cohort: Cohort, plan: Plan) -> Fit:
        x = term_columns(cohort.rows.untouched_terms, plan.terms, self.held(cohort))
        return fit_clogit(self.set, self.is_case, x, plan.terms)


def untrue_sizes(released: Floats, true: Ints, policy: Policy) -> Bools:
    """A released risk set may be the true one rounded up or down, to the step that all of them share."""
    shown = ~np.isnan(released)
    whole = np.clip(released[shown], 0, 10**12).astype(np.int64)
    coarsest = max(policy.disclosure.risk_set_rounding or 1, COARSEST_UNDECLARED_ROUNDING)
    step = min(int(np.gcd.reduce(whole)), coarsest) if shown.any() else 1
    return np.asarray(shown & ((released != np.round(released)) | (np.abs(released - true) >= max(step, 1))))


def untrue_risk_sets(
    extract: Extract, rows: Ints, time_column: str, cohort: Cohort, cases: Ints, policy: Policy, strata: Ints | None
) -> Bools:
    """Marks the rows whose risk set is not the count at the time that the plan declares."""
    time, size = (extract.sheet.numbers(name, blanks=True)[rows] for name in (time_column, "risk_set"))
    if extract.plan.risk_sets_at == "event":
        return untrue_sizes(size, still_followed(cohort, cases, strata), policy)
    at, own = np.nan_to_num(time), None if strata is None else strata[cases]
    wrong = untrue_sizes(size, followed_after(cohort, at, policy.disclosure.min_risk_set or 1, strata, own), policy)
    if wrong.any():  # A builder elsewhere need not stop counting at the end of follow-up.
        wrong &= untrue_sizes(size, followed_after(cohort, at, 0, strata, own), policy)
    if (earlier := extract.repeats) is not None and "risk_set" in earlier.columns:
        # Counting afresh, less someone who has withdrawn, would show how long they were followed.
        given = set(zip(*(earlier.numbers(name, blanks=True) for name in (time_column, "risk_set")), strict=True))
        wrong &= np.array([pair not in given for pair in zip(time, size, strict=True)], bool)
    return np.asarray(wrong | (np.isnan(time) & ~np.isnan(size)))


def counted_when(plan: Plan) -> str:
    return "after that event" if plan.risk_sets_at == "event" else "after that released time"


def set_times(
    plan: Plan, time: Floats, risk_set: Floats, size: Ints, sequence: Ints, order: Order, controls: int
) -> PoolTimes:
    """Each event is put back by the mean shift, or as the risk sets suggest where they can only have shrunk."""
    counted_at = time if plan.risk_sets_at == "released" else None
    shown, (least, most) = ~np.isnan(time + risk_set), plan.shift_range
    time = np.maximum(time - plan.mean_shift, 0)
    if counted_at is not None and order == "time" and not plan.delayed_entry and most > least and shown.any():
        time[shown] = backdated(counted_at[shown], risk_set[shown], (least, most), size.mean() * plan.case_weight)
    return PoolTimes(
        time,
        risk_set,
        size,
        sequence,
        order,
        controls,
        plan.last_time,
        plan.delayed_entry,
        counted_at,
        plan.case_weight,
    )
