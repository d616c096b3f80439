"""In a share of at most N of case pools do all the members have one sensitive value."""

import numpy as np

from audit.evidence.bundle import Evidence
from audit.evidence.quasi_identifiers import NO_SENSITIVE_COLUMN, is_sensitive, sensitive_columns
from audit.evidence.splits import splits
from audit.findings import Judgement, caution, judge, not_applicable
from audit.tables.cohort import group_codes


def check(evidence: Evidence, limit: float) -> Judgement:
    pools, columns = evidence.trace.pools, evidence.cohort.columns
    if pools is None:
        return not_applicable("This design has no pools.")
    sensitive, uniform = sensitive_columns(evidence.cohort), np.zeros(len(pools.is_case_row), bool)
    derived = splits(evidence.cohort, evidence.plan.covariates)
    for name, values in sensitive.items():
        at_stake = is_sensitive(columns[name], values)
        # A pool's sum of `cd4 < 200` can tell as much of each member as a column of that flag would.
        flags = [group_codes(derived.frame, [flag]) for flag in derived.released if name in derived.sources[flag]]
        for code in group_codes(columns, [name]), *flags:
            for rows, members in pools.case_pools():
                uniform[rows] |= ((code[members] == code[members[:, :1]]) & at_stake[members]).all(axis=1)
    count, total = int(uniform.sum()), int(pools.is_case_row.sum())
    judgement = judge(
        count / total <= limit,
        seen=f"In {count:,} of {total:,} case pools ({count / total:.1%}), everyone has the same sensitive value.",
        public="Few enough case pools share a sensitive value.",
        cure="Use larger pools, or leave the column out of both cohort.covariates and cohort.sensitive. "
        "Do not regroup or drop those pools: that biases the estimate.",
        share=count / total,
    )
    return judgement if sensitive else caution(judgement, NO_SENSITIVE_COLUMN)
