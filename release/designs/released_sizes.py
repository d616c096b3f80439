"""The released size of a risk set."""

import numpy as np

from audit.policy.model import Policy
from audit.policy.plan import DEFAULT_ROUNDING
from estimators.core.arrays import Ints


def rounding_step(policy: Policy) -> int:
    """Sizes are rounded even under a policy that does not ask for it."""
    return policy.disclosure.risk_set_rounding or DEFAULT_ROUNDING


def rounded_sizes(sizes: Ints, policy: Policy) -> Ints:
    step = rounding_step(policy)
    return np.asarray((sizes + step // 2) // step * step, np.int64)
