"""The released size of a risk set."""

import numpy as np

from audit.policy.model import Policy
from audit.tables.cohort import Cohort
from audit.tables.thinning import followed_after
from estimators.core.arrays import Floats, Ints


def rounded_sizes(sizes: Ints, policy: Policy) -> Ints:
    step = policy.in_effect("risk_set_rounding")
    return np.asarray((sizes + step // 2) // step * step, np.int64)


def released_sizes(
    cohort: Cohort, times: Floats, policy: Policy, strata: Ints | None = None, own: Ints | None = None
) -> Floats:
    """Counted at the released times, since counts at the true ones would rank the events and so undo the noise."""
    least, step = policy.disclosure.min_risk_set or 1, policy.in_effect("risk_set_rounding")
    sizes = rounded_sizes(followed_after(cohort, np.nan_to_num(times), least, strata, own), policy)
    return np.where(np.isnan(times), np.nan, np.maximum(sizes, -(-least // step) * step))
