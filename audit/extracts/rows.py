"""What the designs that release one row for each person have in common."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, cast

import numpy as np
import pandas as pd

from audit.extracts.base import Column, Extract, lateness
from audit.extracts.trace import Faults, Shifts, differs, find_people, repeated
from audit.findings import CannotJudge
from audit.policy.design import RowLevel
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.tables.cohort import Cohort, term_columns
from audit.tables.sheet import Sheet, positions
from audit.tables.thinning import FollowUp, cut_follow_up, last_safe_time, still_followed
from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.terms import code_terms
from estimators.curves.experience import Experience, row_experience

PERSON = Column("person", "string", "A pseudonym that means nothing outside this release.")
WEIGHT = Column("sampling_weight", "number", "How many people of the cohort this person stands for.")
WEIGHT_TOLERANCE = 0.01
# A weighted curve leaps about once only a few rows are left.
FEWEST_ROWS_ON_A_CURVE = 20


def follow_up_columns(plan: Plan) -> list[Column]:
    competing = "2 for a competing event, " if plan.competing_risks else ""
    return [
        *([Column("entry", "number", f"The start of follow-up, {lateness(plan)}.")] if plan.delayed_entry else []),
        Column("time", "number", f"The end of follow-up, {lateness(plan)}."),
        Column("event", "integer", f"1 for the event, {competing}0 if censored."),
    ]


def read_columns(sheet: Sheet, plan: Plan) -> pd.DataFrame:
    columns = {
        name: sheet.categories(name, plan.levels[name]) if name in plan.levels else sheet.numbers(name)
        for name in plan.columns
    }
    return pd.DataFrame(columns, index=pd.RangeIndex(len(sheet)))


def check_columns(sheet: Sheet, plan: Plan, cohort: Cohort, row: Ints, person: Ints, faults: Faults) -> None:
    """Each of the cohort's columns that leaves must hold its person's value."""
    for name, released in read_columns(sheet, plan).items():
        true = cohort.columns[str(name)]
        if name in plan.levels:
            codes = pd.Index(plan.levels[str(name)]).get_indexer(true.cat.categories)[true.cat.codes.to_numpy()[person]]
            wrong = released.cat.codes.to_numpy()[row] != codes
        else:
            wrong = differs(released.to_numpy()[row], true.to_numpy()[person])
        faults.add(wrong, sheet, f"{name} is not the person's value, coarsened as declared", row)


@dataclass(frozen=True)
class TracedFollowUp:
    cut: FollowUp
    shifts: dict[str, Shifts]
    followed: Ints


class RowExtract(Extract):
    members_columns: ClassVar[tuple[str, ...]] = ("person", "id")

    @cached_property
    def frame(self) -> pd.DataFrame:
        return read_columns(self.sheet, self.plan)

    @cached_property
    def x(self) -> Floats:
        return term_columns(code_terms(self.frame, self.plan.covariates, levels=self.plan.levels), self.plan.terms)

    @cached_property
    def outcome(self) -> Ints:
        return self.sheet.codes("event", (0, 1, 2) if self.plan.competing_risks else (0, 1))

    @property
    def event(self) -> Bools:
        return np.equal(self.outcome, 1)

    @cached_property
    def time(self) -> Floats:
        return self.sheet.numbers("time")

    @cached_property
    def entry(self) -> Floats | None:
        return self.sheet.numbers("entry") if self.plan.delayed_entry else None

    @cached_property
    def weights(self) -> Floats | None:
        weights = self.sheet.numbers(WEIGHT.name)
        if (weights < 1 - 1e-9).any():
            raise CannotJudge(f"{self.sheet.where(int(np.argmin(weights)))}: {WEIGHT.name} is below 1.")
        return weights

    @cached_property
    def first_rows(self) -> Ints:
        """The row at which each person first appears."""
        return np.flatnonzero(~self.sheet.text("person").duplicated())

    def experience(self) -> Experience:
        rows, shift = self.first_rows, self.plan.mean_shift
        time = np.maximum(self.time[rows] - shift, 0)
        entry = None if self.entry is None else self.entry[rows] - shift
        whole = row_experience(time, self.event[rows], entry, None if self.weights is None else self.weights[rows])
        return Experience(whole.time, whole.weight, whole.at_risk, last_safe_time(time, FEWEST_ROWS_ON_A_CURVE))

    def cut(self, cohort: Cohort, policy: Policy, groups: Ints | None = None) -> FollowUp:
        declared = cast(RowLevel, self.plan.design).follow_up
        return cut_follow_up(cohort, policy.disclosure.min_risk_set, declared, groups)

    def trace_people(self, cohort: Cohort, members: Sheet | None, faults: Faults) -> Ints:
        """The person behind each row, whose values are then checked."""
        person = self.name_people(cohort, members, faults)
        faults.add(repeated(person), self.sheet, "A person has two rows")
        check_columns(self.sheet, self.plan, cohort, np.arange(len(person)), person, faults)
        return person

    def name_people(self, cohort: Cohort, members: Sheet | None, faults: Faults) -> Ints:
        if members is None:
            raise CannotJudge("There is no list of members.")
        listed, names = find_people(members, cohort), members.text("person")
        twice = names.duplicated().to_numpy() | (repeated(listed) & (cohort.intervals is None))
        faults.add(twice, members, "A person has two pseudonyms, or a pseudonym has two people")
        place = positions(self.sheet.text("person"), names)
        if (place < 0).any():
            raise CannotJudge(f"{self.sheet.where(int(np.argmin(place)))}: this person is not in {members.name}.")
        return listed[place]

    def trace_follow_up(
        self, cohort: Cohort, person: Ints, policy: Policy, faults: Faults, groups: Ints | None = None
    ) -> TracedFollowUp:
        """Hold each row's outcome and times against the person's, cut or uncut."""
        cut, sheet, rows = self.cut(cohort, policy, groups), self.sheet, self.first_rows
        competing = np.zeros(len(cohort), bool) if cohort.competing is None else cohort.competing
        whole, shortened = (cohort.event + 2 * competing)[person], (cut.event + 2 * cut.competing)[person]
        faults.add((self.outcome != whole) & (self.outcome != shortened), sheet, "event is not the person's outcome")
        uncut = (self.outcome > 0) | (self.time > cut.end + self.plan.shift_range[1] * (1 + 1e-9))
        true = np.where(uncut, cohort.time[person], cut.time[person])
        shifts = {"time": Shifts.of(rows, self.time[rows], true[rows], self.outcome[rows] == 0)}
        if self.entry is not None and cohort.entry is not None:
            faults.add(self.entry >= self.time, sheet, "entry is not before time")
            shifts["entry"] = Shifts.of(rows, self.entry[rows], cohort.entry[person[rows]], np.ones(len(rows), bool))
        reaching = len(cohort) - np.searchsorted(cohort.sorted_time, true.max())
        followed = still_followed(cohort, person[self.outcome > 0], groups)
        return TracedFollowUp(cut, shifts, np.append(followed, reaching))

    def check_weights(self, true: Floats, faults: Faults, meaning: str) -> None:
        wrong = ~(np.abs(self.sheet.numbers(WEIGHT.name) - true) <= WEIGHT_TOLERANCE * true)
        faults.add(wrong, self.sheet, f"{WEIGHT.name} is not {meaning}")
