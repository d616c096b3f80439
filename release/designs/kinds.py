"""The table of builders."""

from collections.abc import Callable

from audit.policy.design import Kind
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.tables.cohort import Cohort
from release.designs import case_cohort, ncc, pooled, private_table, summary, synthetic, two_phase
from release.designs.built import Built
from release.designs.draws import Draws

BUILDERS: dict[Kind, Callable[[Cohort, Plan, Policy, Draws], Built]] = {
    "pooled": pooled.build,
    "ncc": ncc.build,
    "case-cohort": case_cohort.build,
    "two-phase": two_phase.build,
    "synthetic": synthetic.build,
    "summary": summary.build,
    "private-table": private_table.build,
}
