"""Every row adds up at least N different people."""

import numpy as np

from audit.evidence.bundle import Evidence
from audit.extracts.trace import repeated
from audit.findings import Judgement, counted, judge, not_applicable


def check(evidence: Evidence, limit: int) -> Judgement:
    pools = evidence.trace.pools
    if pools is None:
        return not_applicable("This design has no pools.")
    different = np.bincount(pools.row[~repeated(pools.row, pools.person)])
    smallest = int(different.min())
    seen = f"The smallest row has {counted(smallest, 'person', 'different people')}."
    if smallest < limit:
        seen += f" The first such is {evidence.extract.sheet.where(int(np.argmin(different)))}."
    cure = f"Set design.pool_size to {limit} or more, with nobody twice in a row."
    return judge(
        smallest >= limit, seen=seen, public="Every row has enough different people.", cure=cure, smallest=smallest
    )
