"""The designs to try."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from audit.policy.design import AnyDesign, Coarsening, Pooled, Synthetic
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.tables.cohort import Cohort, is_category
from audit.tables.resolution import recorded_step
from release.report.discretion import round_down

POOL_SIZES = (2, 3, 4, 6, 8)
CONTROLS = (2, 5, 7, 10)
LEAVES = (10, 30)
# Steps as shares of a term's standard deviation. Rounding a sum of 4 to one adds 2% to its variance.
ROUNDINGS = {"fine": 0.25, "coarse": 1.0}


@dataclass(frozen=True)
class Candidate:
    design: Pooled | Synthetic
    rounding: str = "none"

    @property
    def label(self) -> str:
        if isinstance(self.design, Synthetic):
            return f"synthetic, leaves of {self.design.min_leaf}"
        rounded = "" if self.rounding == "none" else f", {self.rounding} rounding"
        return f"pools of {self.design.pool_size}, {self.design.controls} controls{rounded}"


def as_pooled(design: AnyDesign) -> Pooled:
    """The request's own coarsening and matching are kept, whatever its design."""
    if isinstance(design, Pooled):
        return design.model_copy(update={"auto": False})
    return Pooled(kind="pooled", match=design.matched_on, **_coarsening(design))


def candidates(
    cohort: Cohort, plan: Plan, policy: Policy, pool_sizes: Sequence[int], controls: Sequence[int], synthetic: bool
) -> list[Candidate]:
    own, least = as_pooled(plan.design), policy.disclosure.min_pool_size or 2
    sizes = pool_sizes or [size for size in {*POOL_SIZES, least, 2 * least, own.pool_size} if size >= least]
    roundings = _roundings(cohort, plan, own)
    found = [
        Candidate(own.model_copy(update={"pool_size": size, "controls": count, "round": steps}), name)
        for size, (name, steps), count in product(
            sorted(set(sizes)), roundings.items(), sorted(set(controls or {*CONTROLS, own.controls}))
        )
    ]
    leaves = LEAVES if synthetic else ()
    return found + [Candidate(Synthetic(kind="synthetic", min_leaf=leaf, **_coarsening(own))) for leaf in leaves]


def _coarsening(design: AnyDesign) -> dict[str, Any]:
    """Without `round`, which acts on sums in one design and on people in the others."""
    return design.model_dump(include=set(Coarsening.model_fields) - {"round"}, exclude_defaults=True)


def _roundings(cohort: Cohort, plan: Plan, own: Pooled) -> dict[str, dict[str, float]]:
    found: dict[str, dict[str, float]] = {"none": {}} | ({"requested": own.round} if own.round else {})
    values = {term: cohort.terms.matrix[:, cohort.terms.names.index(term)] for term in plan.terms}
    measured = {term: value for term, value in values.items() if not is_category(pd.Series(value))}
    for name, share in ROUNDINGS.items():
        steps = {term: float(f"{round_down(share * float(np.std(value))):.3g}") for term, value in measured.items()}
        steps = {term: step for term, step in steps.items() if step > 1.5 * recorded_step(measured[term])}
        if steps not in found.values():
            found[name] = steps
    return found
