"""By how many people a cohort differs from one whose footprint holds everybody, as a summary's does."""

import numpy as np
import pandas as pd

from estimators.core.arrays import Bools, Ints
from release.site.footprints.roster import Codes, Roster

FEW_VALUES = 200


def difference(then: Roster, now: Roster, was: Ints, is_now: Ints, names: dict[str, str]) -> tuple[int, int]:
    """Those who came, went or changed, and the cases among them. Person was[j] is now is_now[j]."""
    case = then.event[was] | now.event[is_now]
    changed = then.event[was] != now.event[is_now]
    moved = then.time.codes[was] != now.time.codes[is_now]
    if 2 * moved[case].sum() <= case.sum():  # Otherwise time is on another scale, which a Cox model does not see.
        changed |= moved
    for name, label in names.items():
        changed |= _changed(then.columns[name].codes[was], now.columns[label].codes[is_now])
    apart = np.concatenate([np.delete(then.event, was), np.delete(now.event, is_now)])
    return int(changed.sum()) + len(apart), int(case[changed].sum() + apart.sum())


def _changed(then: Codes, now: Codes) -> Bools:
    """Another unit, or other names for the levels, changes nobody."""
    if max(len(np.unique(then)), len(np.unique(now))) > FEW_VALUES:
        differs = np.asarray(then != now)
        return differs if differs.mean() <= 0.5 else np.zeros(len(then), bool)
    pairs = pd.DataFrame({"then": then, "now": now})
    commonest = pairs.value_counts().reset_index()
    kept = commonest[~commonest["then"].duplicated() & ~commonest["now"].duplicated()]
    return ~pd.MultiIndex.from_frame(pairs).isin(pd.MultiIndex.from_frame(kept[["then", "now"]]))
