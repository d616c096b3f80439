"""Un-pooling: the case rows' sums, with any that left earlier on the same pools, as a recipient would attack them."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from audit.evidence.bundle import Evidence, once
from audit.evidence.sums import Sum, earlier_sums, present_sums
from audit.findings import CannotJudge
from audit.risk.earlier import same_case_pools
from audit.risk.population import Population
from audit.risk.unpooling import Unpooling, unpooled_share
from audit.tables.cohort import Cohort
from audit.tables.resolution import SAMPLE, recorded_step
from estimators.core.arrays import Ints

POOLS_IN_A_PERIOD = 50
MOST_PERIODS = 4
MOST_KEPT = 500_000  # A population is as large as the cohort, so a larger one is not kept for the next design.


@dataclass(frozen=True)
class Exposure:
    """For a recipient who knows the declared quasi-identifiers, and for one who knows every covariate."""

    declared: Unpooling
    everything: Unpooling
    finest: tuple[str, ...]  # The known terms, those whose extremes stand out most first.


def exposure(evidence: Evidence) -> Exposure:
    def measure() -> Exposure:
        sums = present_sums(evidence) + earlier_sums(evidence)
        known = [one for one in sums if one.known]
        declared = _unpool(evidence, known, evidence.policy.disclosure.max_unpooled_share)
        everything = declared if len(known) == len(sums) else _unpool(evidence, sums, None)
        return Exposure(
            declared, everything, tuple(dict.fromkeys(one.name for one in sorted(known, key=_reach, reverse=True)))
        )

    return once(evidence.memo, "exposure", measure)


def _unpool(evidence: Evidence, sums: list[Sum], limit: float | None) -> Unpooling:
    if (pools := evidence.trace.pools) is None:
        raise CannotJudge("This design has no pools.")
    cohort, steps, parts = evidence.cohort, np.array([one.step for one in sums]), []
    names = tuple((one.name, one.earlier and one.earlier.release.release_id) for one in sums)
    for members, rows in (one for _, alike in pools.case_pools() for one in _periods(cohort, alike)):
        key = ("population", names, None if rows is None else hashlib.sha256(rows.tobytes()).digest())
        make = partial(_population, sums, rows, len(cohort), evidence.policy.crowd)
        population = once(evidence.cohort_memo if rows is None and len(cohort) <= MOST_KEPT else {}, key, make)
        totals = np.empty((len(members), len(sums)))
        for column, one in zip(totals.T, sums, strict=True):
            column[:] = one.values[cohort.last_rows(members)].sum(axis=1)
            if one.step:
                column[:] = np.round(column / one.step) * one.step
            if one.earlier is not None:
                column[~same_case_pools(members, one.earlier.release)] = np.nan
        # Trial extracts that differ only in their controls have the same answer.
        same = (key, evidence.hasty, hashlib.sha256(members.tobytes() + totals.tobytes() + steps.tobytes()).digest())
        measure = partial(unpooled_share, population, members, totals, steps, limit=limit, hasty=evidence.hasty)
        parts.append(once(evidence.cohort_memo, same, measure))
    cases = sum(part.cases for part in parts)
    share, upper = (sum(getattr(part, name) * part.cases for part in parts) / cases for name in ("share", "upper"))
    roughest = min(parts, key=lambda part: part.exact)
    return Unpooling(share, upper, roughest.exact, roughest.method, cases)


def _periods(cohort: Cohort, members: Ints) -> Iterator[tuple[Ints, Ints | None]]:
    """Case pools that are judged together, and the one interval of each person among whom they hide.

    A value that is common by the end may be rare at first, so everyone is taken as they were at about the pools' time.
    """
    if cohort.intervals is None:
        yield members, None
        return
    in_order = members[np.argsort(cohort.time[members].mean(axis=1), kind="stable")]
    for some in np.array_split(in_order, min(max(len(members) // POOLS_IN_A_PERIOD, 1), MOST_PERIODS)):
        rows = cohort.rows_at(np.arange(len(cohort)), np.full(len(cohort), np.median(cohort.time[some])))
        rows[some] = cohort.last_rows(some)
        yield some, rows


def _population(sums: list[Sum], rows: Ints | None, people: int, crowd: int) -> Population:
    return Population.of_columns([one.values if rows is None else one.values[rows] for one in sums], people, crowd)


def _reach(one: Sum) -> float:
    """How many distinguishable steps the farthest value lies from the middle."""
    values = one.values[:SAMPLE] if one.gaps is None else one.values[~one.gaps][:SAMPLE]
    return float(np.abs(values - np.median(values)).max() / (max(one.step, recorded_step(values)) or 1))
