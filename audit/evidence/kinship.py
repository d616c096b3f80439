"""The earlier releases that group people otherwise than this one, and which of the present columns each holds."""

from dataclasses import replace
from functools import reduce

import numpy as np

from audit.evidence.bundle import Evidence, once
from audit.risk.dependence import kindred
from audit.risk.earlier import Earlier, repeated_rows
from audit.tables.cohort import group_codes
from estimators.core.arrays import Floats

PEOPLE = 3000
FEWEST_IN_COMMON = 200


def other_groupings(evidence: Evidence) -> list[Earlier]:
    """A release holds a column if it holds one that determines it, or follows from it, alone or with others.

    Sums over rows that a release with all these columns already had add nothing, so then there are none to give.
    """

    def find() -> list[Earlier]:
        pools, others = evidence.trace.pools, []
        distinct = {
            id(one.row): one for one in reversed(evidence.history.releases) if len(one.row)
        }  # Repeats share it.
        for release in reversed(distinct.values()):
            if pools is None or release.row_level or not repeated_rows(pools.row, pools.person, release).all():
                others.append(release)
            elif set(evidence.plan.sources) <= set(release.columns):
                return []
        return [replace(one, columns=(*one.columns, *kin), kin=kin) for one, kin in _kin(evidence, others)]

    return once(evidence.memo, "other groupings", find)


def _kin(evidence: Evidence, releases: list[Earlier]) -> list[tuple[Earlier, tuple[str, ...]]]:
    present = evidence.plan.sources
    apart = [one for one in releases if one.ranks and set(present) - set(one.columns)]
    if evidence.trace.pools is None:  # Rows beside rows are no sums to solve.
        apart = [one for one in apart if not one.row_level]
    searches = [[one] for one in apart] + [apart] * (len(apart) > 1)
    groups: list[set[str]] = []
    for some in searches:
        key = ("kindred", present, *(one.release_id for one in some))
        groups += once(evidence.cohort_memo, key, lambda: _search(evidence, some))  # noqa: B023
    tied = [{name for group in groups if group & set(one.columns) for name in group} for one in releases]
    return [
        (one, tuple(name for name in present if name in names and name not in one.columns))
        for one, names in zip(releases, tied, strict=True)
    ]


def _search(evidence: Evidence, releases: list[Earlier]) -> list[set[str]]:
    cohort, present = evidence.cohort, evidence.plan.sources
    people = reduce(np.intersect1d, [np.flatnonzero(cohort.measured), *(one.ranked for one in releases)])[:PEOPLE]
    if len(releases) > 1 and len(people) < FEWEST_IN_COMMON:
        return []
    ranks: dict[str, Floats] = {}
    for one in releases:
        order = np.argsort(one.ranked)
        place = order[np.searchsorted(one.ranked, people, sorter=order)]
        ranks |= {name: np.nan_to_num(values[place], nan=-1) for name, values in one.ranks.items()}
    rows = cohort.untouched.iloc[people]
    ranks |= {name: group_codes(rows, [name]).astype(float) for name in present}
    return kindred(ranks, [(set(present), set(one.ranks)) for one in releases]) if len(people) else []
