"""Every released time is late by a number of days in the policy's range, and by varying amounts."""

import math
from collections.abc import Iterator

import numpy as np
from scipy.special import chdtri

from audit.evidence.bundle import Evidence
from audit.extracts.pooled import rounding_steps
from audit.findings import Judgement, caution, judge, listed, not_applicable
from audit.policy.declared import DAYS
from audit.policy.model import DayRange
from audit.tables.cohort import Cohort, term_columns
from audit.tables.resolution import SAMPLE, usual_step
from estimators.core.arrays import Floats

FLOAT_NOISE = 1e-6
FALSE_ALARM = 1e-5
MOST_ALIKE = 0.8
FEWEST_TO_BE_ALIKE = 10
LONGEST_LIFE = 123  # Years.
LONGEST_IN_COARSE_STEPS = 60  # Years.
COARSEST_STEP = 1.1  # Times the width of the shift: a month, against 1 to 30 days.


def check(evidence: Evidence, limit: DayRange) -> Judgement:
    shifts, unit = evidence.trace.shifts, DAYS[evidence.plan.time_unit]
    if shifts is None:
        return not_applicable("No real person's time leaves.")
    days = {name: shift.late * unit for name, shift in shifts.items() if len(shift.late)}
    step, years = usual_step(evidence.cohort.time) * unit, _longest(evidence.cohort) * unit / DAYS["years"]
    if days and (wrong_unit := _wrong_unit(evidence, step, years, limit)):
        return wrong_unit
    problems = [problem for name, late in days.items() if (problem := _problem(name, late, limit))]
    views = [evidence.cohort, *([evidence.cohort.rows] if evidence.cohort.intervals else [])]
    closeness = (limit.max - limit.min) / 10 / unit
    problems += dict.fromkeys(copy for view in views for copy in _true_copies(evidence, view, closeness))
    if problems and unit != 1:
        problems.append(f"Here 1 in {evidence.plan.time_unit} is {unit:g} days.")
    ranges = [f"{name} is {late.min():.4g} to {late.max():.4g} days late." for name, late in days.items()]
    judgement = judge(
        not problems,
        seen=" ".join(problems or ranges) or "No time is released.",
        public="Every time is shifted within the range, by varying amounts.",
        cure=f"Add to each true time its own random {limit} days, and band or leave out any column that repeats one.",
    )
    if days and step > limit.max - limit.min:
        return caution(judgement, "Times were recorded in steps wider than the shift, which therefore hides little.")
    if days and years > 100:
        return caution(judgement, f"Follow-up passes a century: check that times are in {evidence.plan.time_unit}.")
    return judgement


def _longest(cohort: Cohort) -> float:
    """From entry, since the scale may be the calendar's."""
    return float((cohort.time if cohort.entry is None else cohort.time - cohort.entry).max())


def _wrong_unit(evidence: Evidence, step: float, years: float, limit: DayRange) -> Judgement | None:
    """Days that are declared as years get a 365th of the noise. Whole months are let through, over a credible span."""
    name, unit = next(iter(evidence.cohort.outcome_columns), "time"), evidence.plan.time_unit
    cure = f"Check cohort.time_unit, which says {unit}, and look for stand-in values in {name}."
    if years > LONGEST_LIFE:
        seen = f"In {unit}, {name} gives {years:,.0f} years of follow-up, which no life could hold."
    elif step > (limit.max - limit.min) * (1 if years > LONGEST_IN_COARSE_STEPS else COARSEST_STEP):
        seen = f"In {unit}, {name} was recorded in steps of {step:.4g} days, so a shift of {limit} days rounds away."
        cure += f" If the unit is right, use a policy with perturbation_days: {{min: 1, max: {math.ceil(step) + 2}}}."
    else:
        return None
    return judge(False, seen=seen, public="", cure=cure)


def _true_copies(evidence: Evidence, cohort: Cohort, closeness: float) -> Iterator[str]:
    """Age at entry, say, is often both the entry time and a covariate. Two ages give the time between them."""
    plan, people = evidence.plan, np.flatnonzero(cohort.measured)[:SAMPLE]
    numbers = {name: cohort.columns[name].to_numpy()[people] for name in plan.columns if name not in plan.levels}
    times = {"time": cohort.time, "entry": cohort.entry}
    if evidence.trace.pools is not None:
        steps, times = rounding_steps(plan.design.round, plan.terms), {"time": cohort.time}
        for name, values, step in zip(plan.terms, term_columns(cohort.terms, plan.terms, people).T, steps, strict=True):
            numbers[name] = np.round(values / step) * step if step else values
    for what, true in times.items():
        if true is None:
            continue
        for among in np.ones(len(people), bool), cohort.event[people]:
            if names := _pinning({name: own[among] for name, own in numbers.items()}, true[people][among], closeness):
                yield f"The true {what} follows from {listed(names)}, unshifted."
                break


def _pinning(columns: dict[str, Floats], true: Floats, closeness: float) -> list[str]:
    """The columns that together give the true times more closely than the noise hides them, if any do."""

    def pins(names: list[str]) -> bool:
        x = np.column_stack([np.ones(len(true)), *(columns[name] - columns[name].mean() for name in names)])
        left = true - x @ np.linalg.lstsq(x, true)[0]
        return bool(left @ left / (len(true) - x.shape[1]) < closeness**2)

    names = list(columns)
    if len(true) < len(names) + FEWEST_TO_BE_ALIKE or true.std() <= 10 * closeness or not pins(names):
        return []
    for name in columns:
        if pins(rest := [other for other in names if other != name]):
            names = rest
    return names


def _problem(name: str, late: Floats, limit: DayRange) -> str | None:
    if late.min() < limit.min - FLOAT_NOISE or late.max() > limit.max + FLOAT_NOISE:
        return f"{name} is {late.min():.6g} to {late.max():.6g} days from the truth."
    if _is_all_but_fixed(late, limit.max - limit.min):
        return f"{name} is nearly always {np.median(late):.4g} days late, which can be undone."
    return None


def _is_all_but_fixed(late: Floats, width: float) -> bool:
    if len(late) < 2:
        return False
    # Sound noise has a standard deviation of about a quarter of its range, but a few draws can lie close by chance.
    by_chance = width / 4 * math.sqrt(chdtri(len(late) - 1, 1 - FALSE_ALARM) / (len(late) - 1))
    alike = float(np.mean(np.abs(late - np.median(late)) <= width / 20))
    return late.std(ddof=1) < min(width / 10, by_chance) or (len(late) >= FEWEST_TO_BE_ALIKE and alike >= MOST_ALIKE)
