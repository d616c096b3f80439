"""The case-cohort extract: a random subcohort, and every case."""

from collections.abc import Callable
from functools import cached_property
from typing import cast

import numpy as np

from audit.extracts.base import Column, person_columns
from audit.extracts.declared_size import misstated
from audit.extracts.rows import PERSON, WEIGHT, RowExtract, follow_up_columns
from audit.extracts.trace import Faults, Labels, Trace
from audit.findings import counted
from audit.policy.design import CaseCohort
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.tables.cohort import Cohort, describe_group, group_codes, term_columns
from audit.tables.sheet import Sheet
from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.results import Fit
from estimators.models.fine_gray import fit_fine_gray
from estimators.sampling.case_cohort import fit_case_cohort


def subcohort_weights(strata: Ints, people: Ints, subcohort: Bools, event: Bools) -> Floats:
    """1 for a case; for anyone else, their stratum's size over its subcohort's. `strata` covers the whole cohort."""
    size = np.bincount(strata)
    drawn = np.bincount(strata[people[subcohort]], minlength=len(size))
    return np.where(event, 1.0, (size / np.maximum(drawn, 1))[strata[people]])


class CaseCohortExtract(RowExtract):
    @classmethod
    def layout(cls, plan: Plan) -> list[Column]:
        member = Column("subcohort", "integer", "1 if in the random subcohort, 0 if included only as a case.")
        return [PERSON, *follow_up_columns(plan), member, WEIGHT, *person_columns(plan, "The person's")]

    @property
    def design(self) -> CaseCohort:
        return cast(CaseCohort, self.plan.design)

    @cached_property
    def subcohort(self) -> Bools:
        return np.equal(self.sheet.codes("subcohort", (0, 1)), 1)

    def fit(self) -> Fit:
        return self._fit(self.time, self.outcome, self.x, self.entry)

    def _fit(self, time: Floats, outcome: Ints, x: Floats, entry: Floats | None) -> Fit:
        strata = group_codes(self.frame, self.design.strata)
        weight = np.ones(strata.max() + 1)
        np.maximum.at(weight, strata, self.sheet.numbers(WEIGHT.name))
        sizes = np.maximum(np.round(weight * np.bincount(strata, self.subcohort)), np.bincount(strata))
        return fit_case_cohort(
            time,
            outcome == 1,
            x,
            self.plan.terms,
            self.subcohort,
            sizes.astype(np.int64),
            method=self.design.method,
            sampling_strata=strata if self.design.strata else None,
            entry=entry,
            competing=outcome == 2 if self.design.model == "fine-gray" else None,
        )

    def fit_local(self, cohort: Cohort, fit_sample: Callable[[], Fit] | None) -> Fit:
        if self.design.model == "cox" or cohort.competing is None or not cohort.measured.all():
            return super().fit_local(cohort, fit_sample)
        x = term_columns(cohort.untouched_terms, self.plan.terms)
        return fit_fine_gray(cohort.time, cohort.event, cohort.competing, x, self.plan.terms)

    def trace(self, cohort: Cohort, members: Sheet | None, policy: Policy) -> Trace:
        sheet, faults = self.sheet, Faults()
        person = self.trace_people(cohort, members, faults)
        traced = self.trace_follow_up(cohort, person, policy, faults)
        faults.add(~self.subcohort & ~self.event, sheet, "Someone is neither a case nor in the subcohort")
        owed = traced.cut.event.copy()
        if cohort.subcohort is not None:
            faults.add(self.subcohort != cohort.subcohort[person], sheet, "subcohort is not as the cohort records it")
            owed |= cohort.subcohort & traced.cut.followed
        if absent := int(owed.sum() - owed[cohort.distinct(person)].sum()):
            faults.found.append(f"The extract lacks {counted(absent, 'person', 'people')} of the cases or subcohort.")
        strata = group_codes(cohort.columns, self.design.strata)
        unrepresented = np.setdiff1d(strata[~cohort.event], strata[person[self.subcohort]])
        if len(unrepresented):
            name = describe_group(cohort.columns, self.design.strata, int(np.argmax(strata == unrepresented[0])))
            faults.found.append(f"The subcohort has nobody from the stratum {name}.")
        if self.repeats is None:
            drawn, followed, cells = int(self.subcohort.sum()), int(traced.cut.followed.sum()), strata.max() + 1
            faults.found += misstated("fraction", self.design.fraction, drawn, followed, len(cohort), cells)
            faults.found += misstated("size", self.design.size, drawn, followed, len(cohort), cells)
        weights = subcohort_weights(strata, person, self.subcohort, self.event)
        self.check_weights(weights, faults, "1 for a case, and else the stratum's size over its subcohort's")

        def fit_sample() -> Fit:
            competing = 0 if cohort.competing is None else 2 * cohort.competing[person]
            x = term_columns(cohort.untouched_terms, self.plan.terms, person)
            return self._fit(cohort.time[person], cohort.event[person] + competing, x, cohort.entry_of(person))

        return Trace(
            faults=tuple(faults.found),
            people=cohort.distinct(person),
            cases=person[self.event],
            followed=traced.followed,
            shifts=traced.shifts,
            records=person,
            labels={"person": Labels(sheet.text("person"), person)},
            given_away=self._given_away(cohort, strata, person),
            fit_sample=fit_sample,
        )

    def _given_away(self, cohort: Cohort, strata: Ints, person: Ints) -> dict[str, int]:
        size, first = np.bincount(strata), np.unique(strata, return_index=True)[1]
        counts = {
            "in the subcohort": np.bincount(strata[person[self.subcohort]], minlength=len(size)),
            "left out of the sample": size - np.bincount(strata[person], minlength=len(size)),
        }
        return {
            f"people {part} with {describe_group(cohort.columns, self.design.strata, int(row))}": int(count[stratum])
            for part, count in counts.items()
            for stratum, row in enumerate(first)
        }
