"""Building a pooled nested case-control extract (Juwara et al. 2023)."""

from typing import cast

import numpy as np
import pandas as pd

from audit.extracts.pooled import rounding_steps
from audit.policy.design import Pooled
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.tables.cohort import Cohort
from audit.tables.thinning import still_followed
from estimators.core.arrays import Floats, Ints
from estimators.core.errors import InputError
from estimators.sampling.pooling import Pools, pool_sets
from estimators.sampling.samples import sample_risk_sets
from release.designs.built import Built
from release.designs.draws import Draws
from release.designs.released_sizes import rounded_sizes
from release.intake.coarsening import to_nearest
from release.reading.csv_out import to_csv_bytes


def build(cohort: Cohort, plan: Plan, policy: Policy, draws: Draws) -> Built:
    pools = _draw_pools(cohort, cast(Pooled, plan.design), draws)
    first, time, risk_set = _times(cohort, plan, policy, draws, pools.members[:, 0])
    # Numbered in their true order, pools would say which of two close events came first.
    order = np.lexsort((draws.tokens[first], time))
    members, (count, slots, size) = pools.members[order], pools.members.shape
    pool, slot = np.divmod(np.arange(count * slots), slots)
    own = order[pool]
    steps = rounding_steps(plan.design.round, plan.terms)
    values = (cohort.terms.matrix[:, cohort.terms.names.index(term)] for term in plan.terms)
    extract = {
        "pool_id": pool + 1,
        "slot": slot,
        "case": (slot == 0).astype(int),
        "pool_size": size,
        "time": np.where(slot == 0, time[own], np.nan),
        "risk_set": np.where(slot == 0, risk_set[own], np.nan),
        **{name: cohort.columns[name].array.take(first[own]) for name in plan.columns},
        **{
            term: to_nearest(value[members].sum(axis=2).ravel(), step)
            for term, value, step in zip(plan.terms, values, steps, strict=True)
        },
    }
    listing = {
        "pool_id": np.repeat(pool + 1, size),
        "slot": np.repeat(slot, size),
        "set_id": (pool[:, None] * size + np.arange(1, size + 1)).ravel(),
        "id": cohort.ids.array.take(members.ravel()),
    }
    left_out = {
        "too few controls were at risk": pools.short,
        "too few were left to fill a pool": pools.leftover,
        "someone would have been in a row twice": pools.clashing,
    }
    return Built(to_csv_bytes(pd.DataFrame(extract)), to_csv_bytes(pd.DataFrame(listing)), left_out)


def _draw_pools(cohort: Cohort, design: Pooled, draws: Draws) -> Pools:
    match, rng = cohort.groups(design.matched_on), draws.generator("controls")
    sets = sample_risk_sets(
        cohort.time, cohort.event, design.controls, rng, entry=cohort.entry, match=match, allow_empty=True
    )
    within = cohort.groups(design.within)
    pools = pool_sets(sets, design.pool_size, draws.generator("pools"), order=design.order, within=within)
    if not len(pools.members):
        why = f"there are only {len(sets.case):,} cases{', over all the levels of design.within' * bool(design.within)}"
        if pools.short or pools.clashing:
            why = f"too few people are at risk to give the {len(sets.case):,} cases {design.controls} controls each"
        raise InputError(f"No pool of {design.pool_size} can be made: {why}. Use smaller pools or fewer controls.")
    return pools


def _times(cohort: Cohort, plan: Plan, policy: Policy, draws: Draws, cases: Ints) -> tuple[Ints, Floats, Floats]:
    """Each pool's earliest case, and its released time and risk set: NaN if too few outlast any of its cases."""
    first = np.take_along_axis(cases, np.argmin(cohort.time[cases], axis=1)[:, None], axis=1)[:, 0]
    followed = still_followed(cohort, cases.ravel(), cohort.groups(plan.design.shown_columns)).reshape(cases.shape)
    fewest = np.minimum(followed, rounded_sizes(followed, policy)).min(axis=1)
    shown = fewest >= (policy.disclosure.min_risk_set or 1)
    true = cohort.time[first]
    order, gap = np.argsort(true, kind="stable"), np.empty(len(true))
    gap[order] = np.diff(true[order], append=true.max())
    time, size = draws.late(plan, first, true, gap=gap), rounded_sizes(still_followed(cohort, first), policy)
    return first, np.where(shown, time, np.nan), np.where(shown, size, np.nan)
