"""The columns whose sums a recipient has: this extract's, and those that left earlier on the same pools."""

from dataclasses import dataclass

import numpy as np

from audit.evidence.bundle import Evidence
from audit.evidence.history import EarlierSums
from audit.extracts.pooled import rounding_steps
from audit.findings import CannotJudge
from audit.tables.cohort import group_codes
from estimators.core.arrays import Bools, Floats

GLANCE = 100  # Most columns differ among so many people, which spares a pass over the cohort.


@dataclass(frozen=True)
class Sum:
    """A column whose sums are out: in every row, or only on the pools of an `earlier` release.

    `values` are those of the cohort's `rows`. `known` says that it is made of quasi-identifiers. `gaps` marks people
    with no value, who were in no such pool.
    """

    name: str
    values: Floats
    step: float
    known: bool
    earlier: EarlierSums | None = None
    gaps: Bools | None = None

    @property
    def label(self) -> str:
        return self.name if self.earlier is None else f"{self.name} of {self.earlier.release.release_id}"

    def implies(self, other: "Sum") -> bool:
        """Whether these sums show the other's: the same values, as finely, and on the same pools at least."""
        return (
            self.step in (0, other.step)
            and self.known >= other.known
            and np.array_equal(self.values[:GLANCE], other.values[:GLANCE])
            and np.array_equal(self.values, other.values)
            and (self.earlier is None or (other.earlier is not None and self.earlier.has_pools_of(other.earlier)))
        )


def term_sums(evidence: Evidence) -> list[Sum]:
    plan, terms, quasi = evidence.plan, evidence.cohort.rows.terms, set(evidence.cohort.quasi_identifiers)
    places = [terms.names.index(name) for name in plan.terms]
    return [
        Sum(terms.names[at], terms.matrix[:, at], step, set(terms.sources[at]) <= quasi)
        for at, step in zip(places, rounding_steps(plan.design.round, plan.terms), strict=True)
    ]


def present_sums(evidence: Evidence) -> list[Sum]:
    cohort, sums = evidence.cohort.rows, term_sums(evidence)
    for name in evidence.plan.columns:  # A pool's label says as much as the sums of its levels' indicators.
        codes, known = group_codes(cohort.columns, [name]), name in cohort.quasi_identifiers
        sums += [Sum(name, (codes == code) * 1.0, 0.0, known) for code in range(1, codes.max() + 1)]
    return sums


def earlier_sums(evidence: Evidence) -> list[Sum]:
    """Those that add something to the present ones."""
    if evidence.history.unreadable:
        raise CannotJudge(" ".join(evidence.history.unreadable))
    present, sums = present_sums(evidence), list[Sum]()
    for earlier in evidence.history.sums:
        quasi = {*evidence.cohort.quasi_identifiers, *earlier.quasi_identifiers}
        terms = zip(earlier.names, earlier.values, earlier.steps, earlier.sources, strict=True)
        for name, values, step, sources in terms:
            known, gaps = set(sources) <= quasi, np.isnan(values)
            if gaps.any():  # A value too large for any sum keeps someone with a gap from seeming to fit.
                values = np.where(gaps, 2000 * np.nanmax(np.abs(values)) + 1, values)
            new = Sum(name, values, step, known, earlier, gaps)
            if not any(one.implies(new) for one in (*present, *sums)):
                sums.append(new)
    return sums
