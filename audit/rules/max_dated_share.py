"""Nothing in the extract carries the true order of times well enough to undo the noise in a share of more than N."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from audit.evidence.bundle import Evidence, if_known
from audit.extracts.rows import read_columns
from audit.extracts.trace import Shifts
from audit.findings import Judgement, judge, listed, not_applicable
from audit.policy.declared import DAYS
from audit.risk.dating import CLOSE, dated
from audit.tables.cohort import group_codes
from audit.tables.resolution import usual_step
from estimators.core.arrays import Floats

MOST = 30_000  # Times. More are judged by stretches, which keeps them as close together as they are.
STRETCHES = 10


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
    return judge(
        share <= limit,
        seen=seen,
        public="Too little shows the true order of times for the noise to be undone.",
        cure="Count risk_set at the released time, and sort and number the rows by the released time or at random. "
        "Band or leave out a column that follows the time. An extract that is built here does the first two.",
        share=share,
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
