"""Whose records have changed since a release, going by the footprint's codes."""

import numpy as np

from audit.policy.model import CROWD
from estimators.core.arrays import Bools
from release.site.footprints.roster import MISSING, Codes


def revised(then: Codes, now: Codes) -> Bools:
    """Values that were corrected one by one. Another unit, or another name for a whole level, corrects nobody's."""
    differs = (then != now) & (then != MISSING)
    if not differs.any() or differs.mean() > 0.5:
        return np.zeros(len(then), bool)
    _, pair, moved_alike = np.unique(then.astype(np.int64) << 16 | now, return_inverse=True, return_counts=True)
    whole_level = (moved_alike[pair] == np.bincount(then)[then]) & (moved_alike[pair] >= CROWD)
    return np.asarray(differs & ~whole_level)
