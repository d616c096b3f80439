"""Un-pooling: the case rows' sums, with any that left earlier on the same pools, as a recipient would attack them."""

import hashlib
from dataclasses import dataclass
from functools import partial

import numpy as np

from audit.evidence.bundle import Evidence, once
from audit.evidence.history import EarlierSums
from audit.extracts.pooled import rounding_steps
from audit.findings import CannotJudge
from audit.risk.earlier import same_case_pools
from audit.risk.population import Population
from audit.risk.unpooling import Unpooling, unpooled_share
from audit.tables.cohort import group_codes
from estimators.core.arrays import Floats


@dataclass(frozen=True)
class Exposure:
    """For a recipient who knows the declared quasi-identifiers, and for one who knows every covariate."""

    declared: Unpooling
    everything: Unpooling
    known_terms: tuple[str, ...]


@dataclass(frozen=True)
class _Sum:
    """A column whose sums are out: in every row, or only on the pools of an `earlier` release."""

    name: str
    values: Floats
    step: float
    known: bool
    earlier: EarlierSums | None = None


def exposure(evidence: Evidence) -> Exposure:
    def measure() -> Exposure:
        if evidence.history.unreadable:
            raise CannotJudge(" ".join(evidence.history.unreadable))
        sums = _present_sums(evidence) + _earlier_sums(evidence)
        known = [one for one in sums if one.known]
        declared = _unpool(evidence, known, evidence.policy.disclosure.max_unpooled_share)
        everything = declared if len(known) == len(sums) else _unpool(evidence, sums, None)
        return Exposure(declared, everything, tuple(dict.fromkeys(one.name for one in known)))

    return once(evidence.memo, ("exposure", len(evidence.history.releases)), measure)


def _present_sums(evidence: Evidence) -> list[_Sum]:
    cohort, plan = evidence.cohort, evidence.plan
    quasi, terms, sums = set(cohort.quasi_identifiers), cohort.terms, []
    for name, step in zip(plan.terms, rounding_steps(plan.design.round, plan.terms), strict=True):
        index = terms.names.index(name)
        sums.append(_Sum(name, terms.matrix[:, index], step, set(terms.sources[index]) <= quasi))
    for name in plan.columns:  # A pool's label says as much as the sums of its levels' indicators.
        codes = group_codes(cohort.columns, [name])
        sums += [_Sum(name, (codes == code) * 1.0, 0.0, name in quasi) for code in range(1, codes.max() + 1)]
    return sums


def _earlier_sums(evidence: Evidence) -> list[_Sum]:
    present, sums = _present_sums(evidence), []
    for earlier in evidence.history.sums:
        quasi, terms = {*evidence.cohort.quasi_identifiers, *earlier.quasi_identifiers}, earlier.terms
        for name, values, step, sources in zip(terms.names, terms.matrix.T, earlier.steps, terms.sources, strict=True):
            known = set(sources) <= quasi
            if not any(
                one.step in (0, step) and one.known >= known and np.array_equal(one.values, values) for one in present
            ):
                sums.append(_Sum(name, values, step, known, earlier))
    return sums


def _unpool(evidence: Evidence, sums: list[_Sum], limit: float | None) -> Unpooling:
    if (pools := evidence.trace.pools) is None:
        raise CannotJudge("This design has no pools.")
    key = ("population", *((one.name, one.earlier and one.earlier.release.release_id) for one in sums))
    population = once(evidence.cohort_memo, key, lambda: _population(sums, len(evidence.cohort)))
    steps, parts = np.array([one.step for one in sums]), []
    for _, members in pools.case_pools():
        totals = np.empty((len(members), len(sums)))
        for column, one in zip(totals.T, sums, strict=True):
            column[:] = one.values[members].sum(axis=1)
            if one.step:
                column[:] = np.round(column / one.step) * one.step
            if one.earlier is not None:
                column[~same_case_pools(members, one.earlier.release)] = np.nan
        # Trial extracts that differ only in their controls have the same answer.
        same = (key, hashlib.sha256(members.tobytes() + totals.tobytes() + steps.tobytes()).digest())
        measure = partial(unpooled_share, population, members, totals, steps, limit=limit)
        parts.append(once(evidence.cohort_memo, same, measure))
    cases = sum(part.cases for part in parts)
    share, upper = (sum(getattr(part, name) * part.cases for part in parts) / cases for name in ("share", "upper"))
    roughest = min(parts, key=lambda part: part.exact)
    return Unpooling(share, upper, roughest.exact, roughest.method, cases)


def _population(sums: list[_Sum], people: int) -> Population:
    values = np.empty((people, len(sums)), order="F")
    for column, one in zip(values.T, sums, strict=True):
        column[:] = one.values
    return Population.of(values)
