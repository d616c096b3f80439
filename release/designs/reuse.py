"""Taking up an earlier release's sample again, where the people and outcomes are that release's but for a few.

A fresh draw would regroup the same people, and each regrouping gives a recipient more equations.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from audit.policy.declared import DAYS
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.risk.earlier import NOBODY, Earlier
from audit.tables.cohort import Cohort
from audit.tables.sheet import Sheet
from estimators.core.arrays import Bools, Floats, Ints
from release.intake.coarsening import tidy

FEW = 0.1  # The share of people who may be new, and of outcomes that may have changed.
MOST_KEPT = 0.9  # The share of cases that must stay, where a fresh draw would add no equation,
ENOUGH_KEPT = 0.4  # and where it would.
NOT_IN_EARLIER = "they are in no set of the earlier release that is still whole"
WEIGHT_STEP = 0.05  # Coarse, so that the weight gives no count away.


@dataclass(frozen=True)
class Stored:
    """What the home keeps of an earlier release. `cohort` is the keyed hash of those for whom its sample was drawn."""

    plan: Plan
    cohort: str
    people: int
    extract: Callable[[], bytes]
    members: Callable[[], bytes]


@dataclass(frozen=True)
class Precedent:
    """`person` is the release's, with -1 for whoever has gone or changed."""

    release: Earlier
    stored: Stored
    person: Ints

    @cached_property
    def data(self) -> bytes:
        return self.stored.extract()

    @cached_property
    def sheet(self) -> Sheet:
        return Sheet("the earlier extract", self.data)

    def among(self, cohort: Cohort, rows: Bools | slice = slice(None)) -> Bools:
        """Who of the cohort was in these rows of a release with one row for each person."""
        chosen = np.zeros(len(cohort) + 1, bool)
        chosen[self.person[rows]] = True
        return chosen[:-1]

    def times(self, column: str, rows: Ints, true: Floats, plan: Plan) -> Floats | None:
        """The times that these rows had, in the present unit, unless the present policy asks for other noise."""
        then, (least, most) = self.stored.plan, plan.shift_range
        times = tidy(self.sheet.numbers(column, blanks=True)[rows] * DAYS[then.time_unit] / DAYS[plan.time_unit])
        slack = 1e-7 / DAYS[plan.time_unit]
        outside = (times - true < least - slack) | (times - true > most + slack)
        return None if then.shift_days != plan.shift_days or outside.any() else times

    def risk_sets(self, column: str, rows: Ints, times: Floats, policy: Policy) -> Floats | None:
        """The sizes that went with these very times. A fresh count would show how long the missing were followed."""
        if self.stored.plan.risk_sets_at != "released" or "risk_set" not in self.sheet.columns:
            return None
        then, sizes = (self.sheet.numbers(name, blanks=True)[rows] for name in (column, "risk_set"))
        shown, least = ~np.isnan(times), policy.disclosure.min_risk_set or 1
        sound = (then == times) & (sizes % policy.in_effect("risk_set_rounding") == 0) & (sizes >= least)
        return np.where(shown, sizes, np.nan) if sound[shown].all() else None

    def case_weight(self, kept: int, now: int, same_risk_sets: bool) -> float:
        """How many events each of the `kept` cases stands for, in the cohort whose risk sets are released."""
        then = len(self.release.case_rows) * getattr(self.stored.plan.design, "pool_size", 0) or self._sets()
        weight = (then * self.stored.plan.case_weight if same_risk_sets else now) / kept
        return max(round(round(weight / WEIGHT_STEP) * WEIGHT_STEP, 2), 1.0)

    def _sets(self) -> int:
        return len(pd.unique(self.sheet.text("set_id")))


def find_precedent(
    cohort: Cohort, cohort_hash: str, plan: Plan, releases: Sequence[Earlier], stored: Callable[[str], Stored]
) -> Precedent | None:
    """None where a fresh draw is needed, or would give the very same sample."""
    # New values beside new time are no corrections.
    releases = [one for one in releases if not (plan.follows and one.moved_share > FEW)]
    revised = np.concatenate([NOBODY, *(one.revised for one in releases if not one.row_level)])
    found = []
    for release in {id(one.row): one for one in reversed(releases) if len(one.row)}.values():
        kept = stored(release.release_id)
        if kept.plan.design.sample != plan.design.sample or not is_like(release, kept, cohort):
            continue
        gone = (release.person >= len(cohort)) | np.isin(release.person, release.moved)
        if not release.row_level:
            gone |= np.isin(release.person, revised)
        whole = np.bincount(release.row, gone) == 0
        share = whole.mean() if release.row_level else whole[release.case_rows].mean()
        shares_column = bool(set(plan.sources) & set(release.columns))
        if share >= (ENOUGH_KEPT if shares_column else MOST_KEPT):
            same = kept.cohort == cohort_hash
            same_times = (kept.plan.shift_days, kept.plan.time_unit) == (plan.shift_days, plan.time_unit)
            precedent = Precedent(release, kept, np.where(gone, -1, release.person))
            found.append(((shares_column, same, int(whole.sum()), same_times), precedent))
    if not found:
        return None
    (_, same, *_), best = max(reversed(found), key=lambda pair: pair[0])
    return None if same and not len(revised) else best


def is_like(release: Earlier, stored: Stored, cohort: Cohort) -> bool:
    """Few have joined since, and few outcomes have changed."""
    joined = len(cohort) - release.still_here * stored.people
    return joined <= FEW * len(cohort) and release.moved_share <= FEW


def still_matched(cohort: Cohort, plan: Plan, case: Ints, person: Ints) -> Bools:
    """Whether each person could still be drawn for their case. A footprint holds no entry time, and no match."""
    sound = (person >= 0) & (case >= 0) & cohort.event[case] & cohort.at_risk(person, cohort.time[case])
    groups = cohort.groups(plan.design.matched_on)
    return np.asarray(sound if groups is None else sound & (groups[person] == groups[case]))


def whole_pools(cohort: Cohort, plan: Plan, earlier: Precedent) -> tuple[Ints, Ints, Ints] | None:
    """The pools that keep their cases and a row of controls: members, numbers, and rows in the earlier extract."""
    sheet, row = earlier.sheet, earlier.release.row
    if len(np.unique(np.bincount(row))) > 1:
        return None  # Made elsewhere, in pools of several sizes.
    pool, labels = pd.factorize(sheet.text("pool_id"))
    slot, listing = sheet.codes("slot"), Sheet("the earlier members", earlier.stored.members())
    rows = earlier.person[np.lexsort((pd.factorize(listing.text("set_id"))[0], row))].reshape(len(sheet), -1)
    members = np.full((len(labels), slot.max() + 1, rows.shape[1]), -1)
    members[pool, slot] = rows
    whole = np.asarray(still_matched(cohort, plan, members[:, :1], members).all(axis=2))
    if (within := cohort.groups(plan.design.shown_columns)) is not None:
        whole &= (within[members] == within[members[:, :1, :1]]).all(axis=2)
    members[~whole] = -1
    case_rows = np.empty(len(labels), np.int64)
    case_rows[pool[slot == 0]] = np.flatnonzero(slot == 0)
    numbered = labels.str.fullmatch(r"[1-9][0-9]{0,8}").all()
    number = labels.astype(np.int64).to_numpy() if numbered else np.arange(len(labels)) + 1
    kept = whole[:, 0] & whole[:, 1:].any(axis=1)
    return (members[kept], number[kept], case_rows[kept]) if kept.any() else None
