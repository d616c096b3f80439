"""Building a pooled nested case-control extract (Juwara et al. 2023)."""

from dataclasses import dataclass
from typing import cast

import numpy as np
import pandas as pd

from audit.extracts.pooled import rounding_steps
from audit.policy.design import Pooled
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.tables.cohort import Cohort
from audit.tables.thinning import still_followed
from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.errors import InputError
from estimators.sampling.pooling import Pools, pool_sets
from release.designs.built import Built
from release.designs.draws import Draws
from release.designs.released_sizes import released_sizes, rounded_sizes
from release.designs.reuse import NOT_IN_EARLIER, Precedent, whole_pools
from release.designs.risk_sets import draw_controls
from release.intake.coarsening import to_nearest
from release.reading.csv_out import to_csv_bytes


@dataclass(frozen=True)
class _Timed:
    """`members[pool, slot, k]`, with -1 throughout a row that is left out, and each pool's number, time and size."""

    members: Ints
    number: Ints
    time: Floats
    risk_set: Floats
    left_out: dict[str, int]
    case_weight: float = 1.0


def build(cohort: Cohort, plan: Plan, policy: Policy, draws: Draws) -> Built:
    reused = draws.precedent and _earlier_pools(cohort, plan, policy, draws, draws.precedent)
    pools = reused or _fresh_pools(cohort, plan, policy, draws)
    pool, slot = np.nonzero(pools.members[:, :, 0] >= 0)
    rows, number, size = pools.members[pool, slot], pools.number[pool], pools.members.shape[2]
    steps = rounding_steps(plan.design.round, plan.terms)
    held = cohort.rows_at(rows, cohort.time[pools.members[pool, 0]])
    values = (cohort.rows.terms.matrix[:, cohort.terms.names.index(term)] for term in plan.terms)
    extract = {
        "pool_id": number,
        "slot": slot,
        "case": (slot == 0).astype(int),
        "pool_size": size,
        "time": np.where(slot == 0, pools.time[pool], np.nan),
        "risk_set": np.where(slot == 0, pools.risk_set[pool], np.nan),
        **{name: cohort.columns[name].array.take(rows[:, 0]) for name in plan.columns},
        **{
            term: to_nearest(value[held].sum(axis=1), step)
            for term, value, step in zip(plan.terms, values, steps, strict=True)
        },
    }
    listing = {
        "pool_id": np.repeat(number, size),
        "slot": np.repeat(slot, size),
        "set_id": ((number[:, None] - 1) * size + np.arange(1, size + 1)).ravel(),
        "id": cohort.ids.array.take(rows.ravel()),
    }
    data, members = (to_csv_bytes(pd.DataFrame(table)) for table in (extract, listing))
    precedent = draws.precedent if reused else None
    return Built(data, members, pools.left_out, precedent=precedent, case_weight=pools.case_weight)


def _fresh_pools(cohort: Cohort, plan: Plan, policy: Policy, draws: Draws) -> _Timed:
    pools = draw_pools(cohort, cast(Pooled, plan.design), draws)
    first = _earliest(cohort, pools.members[:, 0])
    time = np.where(_is_shown(cohort, plan, policy, pools.members[:, 0]), _late(cohort, plan, draws, first), np.nan)
    # Numbered in their true order, pools would say which of two close events came first.
    order = np.lexsort((draws.tokens[first], time))
    left_out = {
        "too few controls were at risk": pools.short,
        "too few were left to fill a pool": pools.leftover,
        "someone would have been in a row twice": pools.clashing,
    }
    sizes = released_sizes(cohort, time[order], policy)
    return _Timed(pools.members[order], np.arange(len(order)) + 1, time[order], sizes, left_out)


def _earlier_pools(cohort: Cohort, plan: Plan, policy: Policy, draws: Draws, earlier: Precedent) -> _Timed | None:
    if (whole := whole_pools(cohort, plan, earlier)) is None:
        return None
    members, number, case_rows = whole
    first = _earliest(cohort, members[:, 0])
    time = given = earlier.times("time", case_rows, cohort.time[first], plan)
    if time is None:
        time = _late(cohort, plan, draws, first)
    time = np.where(_is_shown(cohort, plan, policy, members[:, 0]), time, np.nan)
    order = np.lexsort((number, time))
    if given is None or (np.diff(number[order][~np.isnan(time[order])]) < 0).any():
        order = np.lexsort((draws.tokens[first], time))  # The earlier numbers could carry the true order.
        number[order] = np.arange(len(order)) + 1
    else:
        order = np.argsort(number)
    carried = earlier.risk_sets("time", case_rows, time, policy)
    sizes = released_sizes(cohort, time, policy) if carried is None else carried
    kept, cases = members[:, 0].size, int(cohort.event.sum())
    weight = earlier.case_weight(kept, cases, carried is not None)
    return _Timed(members[order], number[order], time[order], sizes[order], {NOT_IN_EARLIER: cases - kept}, weight)


def draw_pools(cohort: Cohort, design: Pooled, draws: Draws) -> Pools:
    sets = draw_controls(cohort, design.controls, design.matched_on, draws)
    within = cohort.groups(design.within)
    pools = pool_sets(sets, design.pool_size, draws.generator("pools"), order=design.order, within=within)
    if not len(pools.members):
        why = f"there are only {len(sets.case):,} cases{', over all the levels of design.within' * bool(design.within)}"
        if pools.short or pools.clashing:
            why = f"too few people are at risk to give the {len(sets.case):,} cases {design.controls} controls each"
        raise InputError(f"No pool of {design.pool_size} can be made: {why}. Use smaller pools or fewer controls.")
    return pools


def _earliest(cohort: Cohort, cases: Ints) -> Ints:
    return np.take_along_axis(cases, np.argmin(cohort.time[cases], axis=1)[:, None], axis=1)[:, 0]


def _is_shown(cohort: Cohort, plan: Plan, policy: Policy, cases: Ints) -> Bools:
    """A pool's time is left blank if too few outlast any of its cases."""
    followed = still_followed(cohort, cases.ravel(), cohort.groups(plan.design.shown_columns)).reshape(cases.shape)
    fewest = np.minimum(followed, rounded_sizes(followed, policy)).min(axis=1)
    return np.asarray(fewest >= (policy.disclosure.min_risk_set or 1))


def _late(cohort: Cohort, plan: Plan, draws: Draws, first: Ints) -> Floats:
    true = cohort.time[first]
    order, gap = np.argsort(true, kind="stable"), np.empty(len(true))
    gap[order] = np.diff(true[order], append=true.max())
    return draws.late(plan, first, true, gap=gap)
