"""Neither the true order of times nor their earlier copies undo the noise in a share of more than N."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from audit.evidence.bundle import Evidence, if_known
from audit.evidence.repeated_times import earlier_ceilings, own_ceilings
from audit.extracts.rows import read_columns
from audit.extracts.trace import Shifts
from audit.findings import Judgement, judge, listed, not_applicable
from audit.policy.declared import DAYS
from audit.risk.dating import CLOSE, dated, dated_by_copies
from audit.tables.cohort import group_codes
from audit.tables.resolution import usual_step
from estimators.core.arrays import Floats

MOST = 30_000  # Times. More are judged by stretches, which keeps them as close together as they are.
STRETCHES = 10
SAME = 1e-4  # Days.


def check(evidence: Evidence, limit: float) -> Judgement:
    shifts, plan = evidence.trace.shifts, evidence.plan
    if shifts is None or plan.shift_days is None:
        return not_applicable("No real person's time leaves.")
    width, sheet = plan.shift_range[1] - plan.shift_range[0], evidence.extract.sheet
    strata = group_codes(read_columns(sheet, plan), plan.design.shown_columns)
    clues, found = dict(_clues(evidence)), {}
    for name, times in shifts.items():
        if len(times.rows) and usual_step(times.true) < 0.9 * width:  # Coarser times hide little anyway.
            some = _stretches(times)
            rows, own = times.rows[some], (times.released[some], times.true[some], times.ends[some])
            for clue, values in clues.items():
                if clue not in shifts and np.isfinite(values[rows]).all():
                    within = strata[rows] if clue == "risk_set" else np.zeros(len(rows), np.int64)
                    found[name, clue] = dated(*own, values[rows], width, within)
    telling = {pair: one.share for pair, one in found.items() if one.beyond_chance}
    share, close = max(telling.values(), default=0.0), f"{CLOSE * width * DAYS[plan.time_unit]:.2g}"
    close = "a day" if close == "1" else f"{close} days"
    seen = f"Nothing in the extract puts more times within {close} of the truth than the noise alone does."
    if telling:
        name = max(telling, key=telling.__getitem__)[0]
        at_fault = [clue for (own, clue), one in telling.items() if own == name and one >= min(share, limit)]
        seen = f"Going by {listed(at_fault)}, {share:.0%} of {name} can be put back to within {close}."
    if (copies := _by_copies(evidence, limit, close)) is not None and share <= limit:
        return copies
    return judge(
        share <= limit,
        seen=seen,
        public="Too little shows the true order of times for the noise to be undone.",
        cure="Count risk_set at the released time, and sort and number the rows by the released time or at random. "
        "Band or leave out a column that follows the time. An extract that is built here does the first two.",
        share=share,
    )


def _by_copies(evidence: Evidence, limit: float, close: str) -> Judgement | None:
    """A refusal, if this extract's copies of the event times date too many beside the earlier ones."""
    if not (earlier := list(earlier_ceilings(evidence))) or not len(own := own_ceilings(evidence)):
        return None
    plan, copies = evidence.plan, [(sent, ceilings.reindex(own.index)) for sent, ceilings in earlier]
    before = pd.concat([ceilings for _, ceilings in copies], axis=1).min(axis=1)
    if not (own < before - SAME).any():
        return None
    unit, cases = DAYS[plan.time_unit], own.index.to_numpy()
    errors = np.fmin(own.to_numpy(), before.to_numpy()) - evidence.cohort.time[cases] * unit
    found = dated_by_copies(errors, (plan.shift_range[1] - plan.shift_range[0]) * unit)
    if found.share <= limit or not found.beyond_chance:
        return None
    others = [sent for sent, ceilings in copies if ((ceilings - own).abs() > SAME).any()]
    first, days = others[0], others[0].plan.shift_days
    cure = f"Ask for the design of {first.release.release_id}"
    if days is not None and days != plan.shift_days:
        cure += f", under a policy with perturbation_days: {{min: {days.min:g}, max: {days.max:g}}}"
    return judge(
        False,
        seen=f"The same events left with other noise in {listed([one.release.release_id for one in others])}. "
        f"The least of the copies puts {found.share:.0%} of the times back to within {close}.",
        public="",
        cure=f"{cure}. Its times are then used again.",
        share=found.share,
    )


def _clues(evidence: Evidence) -> Iterator[tuple[str, Floats]]:
    """The order of the rows, and of every column. A risk set that was counted at the released time tells nothing."""
    sheet = evidence.extract.sheet
    yield "the order of the rows", np.arange(len(sheet), dtype=float)
    for name in sheet.columns:
        if name == "risk_set" and evidence.plan.risk_sets_at == "released":
            continue
        if (values := if_known(lambda: sheet.numbers(name, blanks=True))) is None:  # noqa: B023
            text = sheet.text(name)
            natural = text.str.rjust(int(text.str.len().max()))  # Shorter first, so that 9 comes before 10.
            values = pd.factorize(natural, sort=True)[0].astype(float)
        if len(pd.unique(values[:MOST])) > 3:
            yield name, values


def _stretches(times: Shifts) -> np.typing.NDArray[np.intp]:
    if len(times.true) <= MOST:
        return np.arange(len(times.true))
    starts = np.linspace(0, len(times.true) - MOST // STRETCHES, STRETCHES).astype(int)
    return np.sort(np.argsort(times.true)[(starts[:, None] + np.arange(MOST // STRETCHES)).ravel()])
