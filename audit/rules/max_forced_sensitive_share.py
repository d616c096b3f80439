"""By themselves, the extract's sums force a sensitive flag or level of at most a share N of those who have it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from audit.evidence.bundle import Evidence
from audit.evidence.small_numbers import small_numbers
from audit.extracts.trace import PoolRows
from audit.findings import Judgement, caution, judge, not_applicable
from audit.risk.forcing import Grouping, forced


def check(evidence: Evidence, limit: float) -> Judgement:
    if (pools := evidence.trace.pools) is None:
        return not_applicable("This design has no pools.")
    declared = evidence.cohort.sensitive is not None
    share, name = max(_shares(evidence, pools), default=(0.0, ""))
    seen = f"Someone who knew who is in each row could work out {share:.0%} of the people with {name}."
    judgement = judge(
        share <= limit or not declared,
        seen=seen if name else "No sensitive flag or level is added up.",
        public="Few enough sensitive values are forced." if declared else "No column is declared sensitive.",
        cure="Use fewer controls or larger pools, or set design.auto: true.",
        share=share,
    )
    if share > limit and not declared:
        words = "Someone who knew who is in each row could work out many people's flags or levels."
        unsaid = "The request does not say which are sensitive (cohort.sensitive)."
        return replace(caution(judgement, f"{words} {unsaid}"), seen=f"{seen} {unsaid}")
    return judgement


def _shares(evidence: Evidence, pools: PoolRows) -> Iterator[tuple[float, str]]:
    """Where no value is listed, the commonest is passed over: any sum of 0 shows it, and it says little of anyone."""
    sensitive, rows = evidence.cohort.sensitive, Grouping(pools.row, pools.person, pools.is_case_row[pools.row])
    member = np.bincount(pools.person, minlength=len(evidence.cohort)) > 0
    for sources, value, names in small_numbers(evidence):
        if sensitive is not None and not sensitive.keys() & sources:
            continue
        listed = {f"{name} = {one}" for name in sources for one in (sensitive or {}).get(name, ())}
        plain = len(sources) == 1 and all(name.startswith(f"{sources[0]} = ") for name in names.values())
        given = forced([rows], value)
        for step, name in names.items():
            holders = member & (value == step)
            if holders.any() and (name in listed if listed and plain else np.mean(value == step) <= 0.5):
                yield float(given[holders].mean()), name
