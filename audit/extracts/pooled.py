"""The pooled nested case-control extract: each row is a sum over several people."""

from collections.abc import Mapping
from functools import cached_property
from typing import cast

import numpy as np
import pandas as pd

from audit.extracts.base import Column, Extract, lateness, person_columns, unit_of
from audit.extracts.matched_sets import SetMembers, counted_when, set_times, untrue_risk_sets
from audit.extracts.rows import check_columns, read_columns
from audit.extracts.trace import Faults, Labels, PoolRows, Shifts, Trace, differs, find_people, repeated
from audit.findings import CannotJudge
from audit.policy.design import Pooled
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.tables.cohort import Cohort, group_codes, term_columns
from audit.tables.sheet import Sheet, positions
from audit.tables.thinning import still_followed
from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.results import Fit
from estimators.curves.experience import Experience
from estimators.models.clogit import fit_clogit
from estimators.sampling.pooled_curve import PoolTimes, pooled_experience


def rounding_steps(rounding: Mapping[str, float], terms: tuple[str, ...]) -> Floats:
    """The step to which each term's sums are rounded, or 0. A category's name covers all its levels."""
    return np.array([rounding.get(term, rounding.get(term.partition("[")[0], 0.0)) for term in terms])


class PooledExtract(Extract):
    members_columns = ("pool_id", "slot", "set_id", "id")
    warning = (
        "A pooled column is a sum. Squaring it, taking its logarithm, cutting it into groups or multiplying two "
        "columns is invalid: the square of a sum is not the sum of the squares. R fits such a model without a "
        "warning, and its answer is wrong. Ask the site for a release that has the term you need."
    )

    @classmethod
    def layout(cls, plan: Plan) -> list[Column]:
        steps = rounding_steps(plan.design.round, plan.terms)
        rounded = [f", to the nearest {step:g}" if step else "" for step in steps]
        counts = {
            f"{name}[{level}]": f"How many of the row's people have {name} = {level}"
            for name, levels in plan.levels.items()
            for level in levels
        }
        return [
            Column("pool_id", "string", "The pool: one stratum of the analysis."),
            Column("slot", "integer", "0 for the pool's cases; from 1, a row of controls."),
            Column("case", "integer", "1 for the cases' row, else 0."),
            Column("pool_size", "integer", "How many people the row adds up."),
            Column("time", "number", f"The pool's earliest event, {lateness(plan)}. Blank if few were followed."),
            Column("risk_set", "integer", f"People still followed {counted_when(plan)}, rounded. Blank with the time."),
            *person_columns(plan, "The whole pool's"),
            *(
                Column(term, "number", counts.get(term, f"The row's sum of {term}{unit_of(plan, term)}") + f"{how}.")
                for term, how in zip(plan.terms, rounded, strict=True)
            ),
        ]

    @property
    def design(self) -> Pooled:
        return cast(Pooled, self.plan.design)

    @cached_property
    def pool(self) -> Ints:
        return pd.factorize(self.sheet.text("pool_id"))[0].astype(np.int64)

    @cached_property
    def is_case(self) -> Bools:
        return np.equal(self.sheet.codes("case", (0, 1)), 1)

    @cached_property
    def sums(self) -> Floats:
        return np.column_stack([self.sheet.numbers(term) for term in self.plan.terms])

    def as_found(self) -> Pooled:
        sizes = {"pool_size": int(self.sheet.codes("pool_size").min()), "controls": int(self.sheet.codes("slot").max())}
        return self.design.model_copy(update=sizes)

    def matched_rows(self) -> tuple[Ints, Bools, Floats]:
        return self.pool, self.is_case, self.sums

    def fit(self) -> Fit:
        return fit_clogit(*self.matched_rows(), self.plan.terms)

    def pool_times(self) -> PoolTimes:
        plan, cases = self.plan, self.is_case
        time = self.sheet.numbers("time", blanks=True)[cases]
        risk_set, size = self.sheet.numbers("risk_set", blanks=True)[cases], self.sheet.codes("pool_size")[cases]
        sequence = group_codes(read_columns(self.sheet, plan), plan.columns)[cases]
        times = set_times(plan, time, risk_set, size, sequence, self.design.order, self.design.controls)
        if not times.shown.any():
            raise CannotJudge("No pool has a time and a risk set, so there is no survival curve.")
        return times

    def experience(self) -> Experience:
        return pooled_experience(self.pool_times())

    def trace(self, cohort: Cohort, members: Sheet | None, policy: Policy) -> Trace:
        if members is None:
            raise CannotJudge("There is no list of members.")
        sheet, faults = self.sheet, Faults()
        row, person = self._rows_of(members), find_people(members, cohort)
        slot, pool = sheet.codes("slot"), self.pool[row]
        set_label = pd.factorize(members.text("set_id"))[0]
        set_code = pd.factorize(pool * (set_label.max() + 1) + set_label)[0].astype(np.int64)
        sets = SetMembers(members, set_code, slot[row] == 0, person)
        sets.check(cohort, self.plan, faults)

        size = np.bincount(row, minlength=len(sheet))
        faults.add(self.is_case != (slot == 0), sheet, "case must be 1 in slot 0 and nowhere else")
        faults.add(sheet.codes("pool_size") != size, sheet, "pool_size is not the number of members")
        rows_in_pool = np.bincount(self.pool)[pool]
        unbalanced = repeated(set_code, row) | (np.bincount(set_code)[set_code] != rows_in_pool) | (rows_in_pool < 2)
        faults.add(unbalanced, members, "A set must give one person to each row of its pool, with at least one control")
        held = sets.held(cohort)
        self._check_sums(term_columns(cohort.rows.terms, self.plan.terms, held), row, size, faults)
        check_columns(sheet, self.plan, cohort, row, person, faults)

        # The pool's earliest case is written last, so it is the one that stays.
        cases = np.flatnonzero(sets.is_case)
        cases = cases[np.argsort(-cohort.time[person[cases]], kind="stable")]
        case_rows, first = np.flatnonzero(np.bincount(row[cases])), np.zeros(len(sheet), np.int64)
        first[row[cases]] = person[cases]
        first = first[case_rows]
        time, risk_set = sheet.numbers("time", blanks=True), sheet.numbers("risk_set", blanks=True)
        shown = ~np.isnan(time) | ~np.isnan(risk_set)
        faults.add(shown & (slot != 0), sheet, "A control row has a time or a risk set")
        untrue = untrue_risk_sets(self, case_rows, "time", cohort, first, policy, None)
        faults.add(untrue, sheet, "risk_set is not the number followed after the pool's time", case_rows)
        return Trace(
            faults=tuple(faults.found),
            people=cohort.distinct(person),
            cases=cohort.distinct(person[cases]),
            followed=still_followed(cohort, person[cases[shown[row[cases]]]], cohort.groups(self.design.within)),
            shifts={"time": Shifts.of(case_rows, time[case_rows], cohort.time[first])},
            risk_sets=risk_set[~np.isnan(risk_set)],
            pools=PoolRows(row, person, slot == 0),
            labels={"pool_id": Labels(sheet.text("pool_id").iloc[row], person)},
            fit_sample=lambda: sets.fit_untouched(cohort, self.plan),
            held=None if cohort.intervals is None else held,
        )

    def _rows_of(self, members: Sheet) -> Ints:
        """The extract's row for each member."""
        slot, own_slot = self.sheet.codes("slot"), members.codes("slot")
        width = max(slot.max(), own_slot.max()) + 1
        keys = pd.Index(self.pool * width + slot)
        if not keys.is_unique:
            raise CannotJudge(f"{self.sheet.where(int(np.argmax(keys.duplicated())))} repeats a pool and slot.")
        first = positions(members.text("pool_id"), self.sheet.text("pool_id"))
        row = np.where(first < 0, -1, keys.get_indexer(pd.Index(self.pool[first] * width + own_slot)))
        if (row < 0).any():
            raise CannotJudge(f"{members.where(int(np.argmin(row)))}: the extract has no such pool and slot.")
        empty = np.bincount(row, minlength=len(self.sheet)) == 0
        if empty.any():
            raise CannotJudge(f"{self.sheet.where(int(np.argmax(empty)))} has no members in {members.name}.")
        return row.astype(np.int64)

    def _check_sums(self, values: Floats, row: Ints, size: Ints, faults: Faults) -> None:
        steps = rounding_steps(self.design.round, self.plan.terms)
        for index, (term, step) in enumerate(zip(self.plan.terms, steps, strict=True)):
            released, true = self.sums[:, index], np.bincount(row, values[:, index], len(self.sheet)).astype(float)
            wrong = differs(released, true, step / 2)
            if wrong.any() and np.allclose(released, true / size, rtol=1e-2, atol=5e-3 * np.abs(true).mean()):
                faults.add(wrong, self.sheet, f"{term} holds means, which multiply its log hazard ratio; give sums")
                continue
            faults.add(wrong, self.sheet, f"{term} is not what the row's members add up to")
            if step:
                off_grid = np.abs(released / step - np.round(released / step)) > 1e-6
                faults.add(off_grid, self.sheet, f"{term} is not rounded to {step:g} as declared")
