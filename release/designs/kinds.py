"""The table of builders."""

from collections.abc import Callable

from audit.cohort import Cohort
from audit.plan import Plan
from audit.policy import Policy
from audit.settings import Kind
from release.designs import case_cohort, ncc, pooled, synthetic, two_phase
from release.designs.built import Built
from release.designs.draws import Draws

BUILDERS: dict[Kind, Callable[[Cohort, Plan, Policy, Draws], Built]] = {
    "pooled": pooled.build,
    "ncc": ncc.build,
    "case-cohort": case_cohort.build,
    "two-phase": two_phase.build,
    "synthetic": synthetic.build,
}
