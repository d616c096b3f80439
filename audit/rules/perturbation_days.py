"""Every released time is late by a number of days in the policy's range, and by varying amounts."""

import math

import numpy as np
from scipy.special import chdtri

from audit.evidence.bundle import Evidence
from audit.findings import Judgement, caution, judge, not_applicable
from audit.policy.declared import DAYS
from audit.policy.model import DayRange
from audit.tables.resolution import recorded_step
from estimators.core.arrays import Floats

FLOAT_NOISE = 1e-6
FALSE_ALARM = 1e-5
MOST_ALIKE = 0.8
FEWEST_TO_BE_ALIKE = 10


def check(evidence: Evidence, limit: DayRange) -> Judgement:
    shifts, unit = evidence.trace.shifts, DAYS[evidence.plan.time_unit]
    if shifts is None:
        return not_applicable("The times are invented, not real people's.")
    days = {name: shift * unit for name, shift in shifts.items() if len(shift)}
    problems = [problem for name, late in days.items() if (problem := _problem(name, late, limit))]
    copies = _true_copies(evidence, (limit.max - limit.min) / 10 / unit)
    problems += [f"The column {name} gives the true {what}, unshifted." for name, what in copies]
    if problems and unit != 1:
        problems.append(f"Here 1 in {evidence.plan.time_unit} is {unit:g} days.")
    ranges = [f"{name} is {late.min():.4g} to {late.max():.4g} days late." for name, late in days.items()]
    judgement = judge(
        not problems,
        seen=" ".join(problems or ranges) or "No time is released.",
        public="Every time is shifted within the range, by varying amounts.",
        cure=f"Add to each true time its own random {limit} days, and band or leave out any column that repeats one.",
    )
    if days and recorded_step(evidence.cohort.time) * unit > limit.max - limit.min:
        return caution(judgement, "Times were recorded in steps wider than the shift, which therefore hides little.")
    return judgement


def _true_copies(evidence: Evidence, closeness: float) -> list[tuple[str, str]]:
    """Age at entry, say, is often both the entry time and a covariate, perhaps centred or in another unit."""
    cohort, plan = evidence.cohort, evidence.plan
    numbers = {
        name: cohort.columns[name].to_numpy()[cohort.measured] for name in plan.columns if name not in plan.levels
    }
    return [
        (name, what)
        for name, values in numbers.items()
        for what, true in (("time", cohort.time), ("entry", cohort.entry))
        if true is not None and _pins(values, true[cohort.measured], closeness)
    ]


def _pins(values: Floats, true: Floats, closeness: float) -> bool:
    """Whether a straight line through the values gives the true times more closely than the noise hides them."""
    if true.std() <= 10 * closeness or not values.std():
        return False
    return bool(true.var() * (1 - np.corrcoef(values, true)[0, 1] ** 2) < closeness**2)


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
