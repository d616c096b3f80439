"""The nested case-control extract: one row for each member of each matched set."""

from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from audit.extracts.base import Column, lateness, person_columns
from audit.extracts.matched_sets import SetMembers, counted_when, set_times, untrue_risk_sets
from audit.extracts.rows import PERSON, WEIGHT, RowExtract, check_columns, follow_up_columns
from audit.extracts.trace import Faults, Labels, Shifts, Trace
from audit.findings import CannotJudge
from audit.policy.design import NestedCaseControl
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.tables.cohort import Cohort, group_codes
from audit.tables.sheet import Sheet
from audit.tables.thinning import still_followed
from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.results import Fit
from estimators.curves.experience import Experience
from estimators.models.clogit import fit_clogit
from estimators.sampling.pooled_curve import pooled_experience
from estimators.sampling.samuelsen import fit_samuelsen, inclusion_over


def is_weighted(plan: Plan) -> bool:
    return cast(NestedCaseControl, plan.design).method == "samuelsen"


def released_weights(table: pd.DataFrame, strata: Ints) -> Floats:
    """Samuelsen's weights from the released columns alone. Worked out from true times, they would give those away."""
    is_case = table["case"].to_numpy() == 1
    sets, by_person = table[is_case], table.groupby("person", sort=False)
    controls = table.groupby("set_id", sort=False)["case"].transform("size").to_numpy()[is_case] - 1
    chance = np.minimum(controls / np.maximum(sets["risk_set"].to_numpy(float), 1), 1)
    # Noise can carry a set just outside the follow-up of someone who was drawn for it.
    stop = np.maximum(table["time"].to_numpy(), by_person["risk_time"].transform("max").to_numpy())
    start = None
    if "entry" in table:
        earliest = np.nextafter(by_person["risk_time"].transform("min").to_numpy(), -np.inf)
        start = np.minimum(table["entry"].to_numpy(), earliest)
    drawn = inclusion_over(sets["risk_time"].to_numpy(), chance, strata[is_case], stop, start, strata)
    return 1 / np.where(table["event"].to_numpy() == 1, 1, np.maximum(drawn, 1e-12))


class NestedCaseControlExtract(RowExtract):
    @classmethod
    def layout(cls, plan: Plan) -> list[Column]:
        among = " in the set's matching stratum" if plan.design.shown_columns else ""
        return [
            Column("set_id", "string", "The matched set: one stratum of the analysis."),
            Column("case", "integer", "1 for the set's case, 0 for a control."),
            PERSON,
            Column("risk_time", "number", f"The case's event, {lateness(plan)}."),
            Column(
                "risk_set", "integer", f"People still followed {counted_when(plan)}{among}, rounded.", is_weighted(plan)
            ),
            *([*follow_up_columns(plan), WEIGHT] if is_weighted(plan) else []),
            *person_columns(plan, "The person's"),
        ]

    @cached_property
    def set(self) -> Ints:
        return pd.factorize(self.sheet.text("set_id"))[0].astype(np.int64)

    @cached_property
    def is_case(self) -> Bools:
        return np.equal(self.sheet.codes("case", (0, 1)), 1)

    @cached_property
    def risk_time(self) -> Floats:
        return self.sheet.numbers("risk_time", blanks=not is_weighted(self.plan))

    @cached_property
    def risk_set(self) -> Floats:
        if "risk_set" not in self.sheet.columns and not is_weighted(self.plan):
            return np.full(len(self.sheet), np.nan)
        return self.sheet.numbers("risk_set", blanks=not is_weighted(self.plan))

    def as_found(self) -> NestedCaseControl:
        design = cast(NestedCaseControl, self.plan.design)
        return design.model_copy(update={"controls": int(np.bincount(self.set).max()) - 1})

    def matched_rows(self) -> tuple[Ints, Bools, Floats] | None:
        return None if is_weighted(self.plan) else (self.set, self.is_case, self.x)

    def fit(self) -> Fit:
        if not is_weighted(self.plan) or self.weights is None:
            return fit_clogit(self.set, self.is_case, self.x, self.plan.terms)
        rows = self.first_rows
        return fit_samuelsen(
            self.time[rows],
            self.event[rows],
            self.x[rows],
            self.plan.terms,
            self.weights[rows],
            entry=None if self.entry is None else self.entry[rows],
            strata=group_codes(self.frame, self.plan.design.matched_on)[rows],
        )

    def experience(self) -> Experience:
        if is_weighted(self.plan):
            return super().experience()
        plan, cases = self.plan, self.is_case
        time, ones = self.risk_time[cases], np.ones(int(cases.sum()), np.int64)
        sets = set_times(plan, time, self.risk_set[cases], ones, ones, "time", 0)
        if not sets.shown.any():
            raise CannotJudge("No set has a risk_time and a risk_set, so there is no survival curve.")
        return pooled_experience(sets)

    def trace(self, cohort: Cohort, members: Sheet | None, policy: Policy) -> Trace:
        sheet, faults, cases = self.sheet, Faults(), np.flatnonzero(self.is_case)
        person = self.name_people(cohort, members, faults)
        sets = SetMembers(sheet, self.set, self.is_case, person)
        held = sets.held(cohort)
        check_columns(sheet, self.plan, cohort.rows, np.arange(len(person)), held, faults)
        if cohort.intervals is not None:
            # Someone's course over time is a far finer record than the rules on look-alikes have judged.
            pseudonym, record = pd.factorize(sheet.text("person"))[0], group_codes(self.frame, self.plan.columns)
            linked = record != record[self.first_rows][pseudonym]
            faults.add(linked, sheet, "A pseudonym shows someone's values changing. Give them a new one at each change")
        sets.check(cohort, self.plan, faults)
        faults.add(np.bincount(self.set)[self.set] < 2, sheet, "A set has no control")
        case_row = cases[np.argsort(self.set[cases])][self.set]
        for name, values in (("risk_time", self.risk_time), ("risk_set", self.risk_set)):
            faults.add(~np.isnan(values) & (values != values[case_row]), sheet, f"{name} differs within a set")

        groups = cohort.groups(self.plan.design.shown_columns)
        followed, sizes = still_followed(cohort, person[cases], groups), self.risk_set[cases]
        if "risk_set" in sheet.columns:
            untrue = untrue_risk_sets(self, cases, "risk_time", cohort, person[cases], policy, groups)
            faults.add(untrue, sheet, "risk_set is not the number still followed", cases)
        shifts = {"risk_time": Shifts.of(cases, self.risk_time[cases], cohort.time[person[cases]])}
        followed = followed[~np.isnan(self.risk_time[cases]) | ~np.isnan(sizes)]
        if is_weighted(self.plan):
            traced = self.trace_follow_up(cohort, person, policy, faults, groups)
            shifts, followed = shifts | traced.shifts, np.append(followed, traced.followed)
            self._check_weighted(person, faults)
        return Trace(
            faults=tuple(faults.found),
            people=cohort.distinct(person),
            cases=cohort.distinct(person[cases]),
            followed=followed,
            shifts=shifts,
            risk_sets=sizes[~np.isnan(sizes)],
            records=person[self.first_rows],
            labels={name: Labels(sheet.text(name), person) for name in ("set_id", "person")},
            fit_sample=lambda: sets.fit_untouched(cohort, self.plan),
            held=None if cohort.intervals is None else held[self.first_rows],
        )

    def _check_weighted(self, person: Ints, faults: Faults) -> None:
        own = {"time": self.time, "event": self.outcome} | ({} if self.entry is None else {"entry": self.entry})
        # A second noisy copy of a time would let a reader narrow down the true one.
        table = pd.DataFrame({"person": person, **own})
        copies = table.groupby("person")[list(own)].transform("first").ne(table[list(own)]).any(axis=1).to_numpy()
        faults.add(copies | (self.is_case & (self.time != self.risk_time)), self.sheet, "A person's times disagree")
        table = table.assign(set_id=self.set, case=self.is_case, risk_time=self.risk_time, risk_set=self.risk_set)
        weights = released_weights(table, group_codes(self.frame, self.plan.design.matched_on))
        self.check_weights(weights, faults, "Samuelsen's weight from the released times and risk sets")
