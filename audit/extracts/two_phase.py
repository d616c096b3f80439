"""The two-phase extract: the people whose exposure is known, weighted by a sampling model."""

from collections.abc import Callable
from typing import cast

import numpy as np
import pandas as pd

from audit.extracts.base import Column, person_columns
from audit.extracts.declared_size import misstated
from audit.extracts.rows import PERSON, WEIGHT, RowExtract, follow_up_columns
from audit.extracts.trace import Faults, Labels, Trace
from audit.policy.design import TwoPhase
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.tables.cohort import Cohort, describe_group, group_codes, is_category, term_columns
from audit.tables.sheet import Sheet
from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.formula import formula_columns
from estimators.core.results import Fit
from estimators.sampling.sampling_model import fit_sampling_model, sampling_model_from_weights
from estimators.sampling.two_phase import fit_two_phase_cox


def sampling_frame(plan: Plan, columns: pd.DataFrame, event: Bools) -> pd.DataFrame:
    """The sampling model's variables, with the event as a category under the name that the model gives it."""
    frame = columns.assign(**{plan.event_column or "event": pd.Categorical(np.where(event, "1", "0"))})
    return frame[list(formula_columns([cast(TwoPhase, plan.design).sampling], list(frame.columns)))]


def sampling_cells(frame: pd.DataFrame) -> tuple[Ints, list[str]]:
    """The cells that the sampling model's categories make, and those categories' names."""
    names = [name for name in frame if is_category(frame[name])]
    return group_codes(frame, list(map(str, names))), list(map(str, names))


def sampling_weights(plan: Plan, frame: pd.DataFrame, people: Ints) -> Floats:
    observed = np.zeros(len(frame), bool)
    observed[people] = True
    return 1 / fit_sampling_model(observed, frame, cast(TwoPhase, plan.design).sampling).probability[people]


class TwoPhaseExtract(RowExtract):
    @classmethod
    def layout(cls, plan: Plan) -> list[Column]:
        return [PERSON, *follow_up_columns(plan), WEIGHT, *person_columns(plan, "The person's")]

    @property
    def formula(self) -> str:
        return cast(TwoPhase, self.plan.design).sampling

    def fit(self) -> Fit:
        frame = sampling_frame(self.plan, self.frame, self.event)
        sampling = sampling_model_from_weights(self.sheet.numbers(WEIGHT.name), frame, self.formula)
        return fit_two_phase_cox(self.time, self.event, self.x, self.plan.terms, sampling, entry=self.entry)

    def fit_local(self, cohort: Cohort, fit_sample: Callable[[], Fit] | None) -> Fit:
        if cohort.measured.all():
            return super().fit_local(cohort, fit_sample)
        return self._fit_untouched(cohort, cohort.measured)

    def _fit_untouched(self, cohort: Cohort, observed: Bools) -> Fit:
        sampling = fit_sampling_model(observed, sampling_frame(self.plan, cohort.untouched, cohort.event), self.formula)
        x = np.where(observed[:, None], term_columns(cohort.untouched_terms, self.plan.terms), np.nan)
        return fit_two_phase_cox(cohort.time, cohort.event, x, self.plan.terms, sampling, entry=cohort.entry)

    def trace(self, cohort: Cohort, members: Sheet | None, policy: Policy) -> Trace:
        faults = Faults()
        person = self.trace_people(cohort, members, faults)
        traced = self.trace_follow_up(cohort, person, policy, faults)
        event = traced.cut.event.copy()
        event[person] = self.event
        frame = sampling_frame(self.plan, cohort.columns, event)
        self.check_weights(sampling_weights(self.plan, frame, person), faults, "the sampling model's")

        cells, names = sampling_cells(frame)
        size = np.bincount(cells)
        sampled = np.bincount(cells[person], minlength=len(size))
        design = cast(TwoPhase, self.plan.design)
        if self.repeats is None and (design.fraction or design.size):
            for key, part in ("fraction", ~event), ("case_fraction", event):
                drawn, followed = int(part[person].sum()), int((part & traced.cut.followed).sum())
                faults.found += misstated(key, getattr(design, key), drawn, followed, int(part.sum()), len(size))
        given_away = {
            f"people {part} with {describe_group(frame, names, int(row))}": int(count[cell])
            for part, count in (("sampled", sampled), ("left out of the sample", size - sampled))
            for cell, row in enumerate(np.unique(cells, return_index=True)[1])
        }
        return Trace(
            faults=tuple(faults.found),
            people=cohort.distinct(person),
            cases=person[self.event],
            followed=traced.followed,
            shifts=traced.shifts,
            records=person,
            labels={"person": Labels(self.sheet.text("person"), person)},
            given_away=given_away,
            fit_sample=lambda: self._fit_untouched(cohort, np.isin(np.arange(len(cohort)), person)),
        )
