"""Building a two-phase extract: the people who were measured, or a stratified sample drawn here."""

from typing import cast

import numpy as np

from audit.extracts.two_phase import sampling_cells, sampling_frame, sampling_weights
from audit.policy.design import TwoPhase
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.tables.cohort import Cohort
from estimators.core.errors import InputError
from estimators.sampling.samples import sample_two_phase
from release.designs.built import Built
from release.designs.draws import Draws
from release.designs.rows import follow_up, follow_up_columns, weights_column, write_rows


def build(cohort: Cohort, plan: Plan, policy: Policy, draws: Draws) -> Built:
    design, cut = cast(TwoPhase, plan.design), follow_up(cohort, plan, policy)
    frame, chosen = sampling_frame(plan, cohort.columns, cut.event), cohort.measured
    if design.fraction is not None or design.size is not None:
        _check_event_is_modelled(design, plan, list(frame.columns))
        amounts = design.model_dump(include={"fraction", "size", "case_fraction"})
        chosen = sample_two_phase(sampling_cells(frame)[0], cut.event, draws.generator("phase two"), **amounts)
        if draws.precedent is not None:
            chosen = draws.precedent.among(cohort) | (cut.event & (design.case_fraction == 1))
    elif chosen.all():
        raise InputError("Everyone has every covariate, so a second phase must be drawn. Give design.fraction or size.")
    people = np.flatnonzero(chosen & cut.followed)
    columns = follow_up_columns(cohort, plan, draws, cut, people) | weights_column(
        sampling_weights(plan, frame, people)
    )
    return write_rows(cohort, plan, draws, people, columns, cut)


def _check_event_is_modelled(design: TwoPhase, plan: Plan, variables: list[str]) -> None:
    event = plan.event_column or "event"
    if event not in variables and design.fraction != design.case_fraction:
        better = f"{event}*{variables[0]}" if variables else event
        raise InputError(
            f"Cases are drawn at their own rate, so design.sampling must include {event}, such as {better}."
        )
