"""Building a synthetic extract by sequential trees."""

from typing import cast

import numpy as np
import pandas as pd

from audit.extracts.synthetic import SyntheticExtract
from audit.policy.design import Synthetic
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.tables.cohort import Cohort
from estimators.sampling.synthesis import synthesize
from release.designs.built import Built
from release.designs.draws import Draws
from release.designs.known_answers import require_known_answers
from release.designs.rows import follow_up
from release.reading.csv_out import to_csv_bytes


def build(cohort: Cohort, plan: Plan, policy: Policy, draws: Draws) -> Built:
    cut, entry = follow_up(cohort, plan, policy), {} if cohort.entry is None else {"entry": cohort.entry}
    outcome = pd.Categorical((cut.event + 2 * (cut.competing & plan.competing_risks)).astype(str))
    real = cohort.columns[list(plan.columns)].assign(**entry, event=outcome, time=cut.time)[cut.followed]
    require_known_answers("numpy")
    require_known_answers("scikit-learn")
    invented = synthesize(
        real.reset_index(drop=True),
        draws.generator("synthesis"),
        min_leaf=cast(Synthetic, plan.design).min_leaf,
        smooth=True,
        interval=("entry", "time") if entry else None,
    )
    invented["time"] = np.minimum(invented["time"], cut.end)
    return Built(to_csv_bytes(invented[[column.name for column in SyntheticExtract.layout(plan)]]), None)
