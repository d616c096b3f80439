"""How many synthetic rows lie nearer to a real person than other real people come by chance.

An honest row is as near to the cohort as a further patient would be. That is measured by taking each real person out
in turn, and finding their own nearest neighbour among the rest.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from audit.policy.model import CROWD
from estimators.core.arrays import Floats

ASKED = 4000  # Rows on each side whose nearest record is found.
BY_CHANCE = 3.0  # Standard errors.
FINEST_COLUMNS = 6
FEW_VALUES = 20
SAME, NEAR = 0.0002, 0.01  # Shares of the cohort that may lie between two values.
TELLING = 0.02  # A match means little in columns where more real people than this match one another.
# Any model that draws on real donors comes somewhat nearer than chance. So a looser likeness counts only past these
# shares: with one column blurred; at the distances that 0, 1% and 50% of real people reach; and paired one to one.
BLURRED = 0.03
WHOLESALE = {0.0: 1 / 3, 0.01: 1 / 3, 0.5: 0.85}
PAIRED = 0.25
MOST_PAIRED = 100_000  # Rows. More take too long to pair off.


@dataclass(frozen=True)
class Copies:
    """The share of rows that are copies, in these columns, and the largest share that are merely nearer than chance."""

    share: float = 0.0
    columns: tuple[str, ...] = ()
    nearer: float = 0.0


def copied(real: Mapping[str, Floats], rows: Mapping[str, Floats], times: Sequence[str]) -> Copies:
    """Shifting, blurring, rescaling or redrawing a column hides no copy."""
    names = tuple(name for name in real if np.ptp(real[name]))
    ordered = {name: np.sort(real[name]) for name in names}
    truth = {name: _place(real[name], ordered[name]) for name in names}
    placed = {name: _place(rows[name], ordered[name]) for name in names}
    kinds = {name: np.count_nonzero(np.diff(ordered[name])) + 1 for name in names}
    fine = sorted((name for name in names if kinds[name] > FEW_VALUES), key=lambda name: -kinds[name])
    loosened = list(dict.fromkeys([(), tuple(times), *((name,) for name in fine[:FINEST_COLUMNS])]))
    found, nearer = [(0.0, names)], 0.0

    def distances(own: Mapping[str, Floats], reach: Mapping[str, float], norm: float) -> tuple[Floats, Floats]:
        real, rows = (np.column_stack([side[name] / reach[name] for name in reach]) for side in (truth, own))
        return _distances(real, rows, norm)

    for loose in loosened if names else ():
        seen, usual = distances(
            placed, {name: NEAR if name in loose and name in fine else SAME for name in names}, np.inf
        )
        if np.mean(usual <= 1) <= TELLING:
            excess = _excess(seen, usual, 1)
            found.append((excess * (not loose or excess > BLURRED), names))
    views = [(tuple(name for name in names if name not in loose), placed) for loose in loosened]
    views.append((names, placed | {name: _place(rows[name], np.sort(rows[name])) for name in fine}))
    for view, own in views:
        if len(set(view) & set(fine)) > (view != names):  # One value alone may well be somebody's.
            seen, usual = distances(own, dict.fromkeys(view, 1.0), 2)
            for level, least in WHOLESALE.items():
                excess = _excess(seen, usual, float(np.quantile(usual, level, method="lower")) if level else 0.0)
                found.append((excess * (excess > least), view))
                nearer = max(nearer, excess)
            paired = _paired(*(np.column_stack([side[name] for name in view]) for side in (truth, own)))
            found.append((paired * (paired > PAIRED and len(set(view) & set(fine)) > 1), view))
    return Copies(*max(found, key=lambda pair: pair[0]), nearer)


def _place(values: Floats, ordered: Floats) -> Floats:
    """Each value's place among the ordered ones, from 0 to 1, so that no unit and no outlier sets the scale."""
    distinct, first, counts = np.unique(ordered, return_index=True, return_counts=True)
    return np.asarray(np.interp(values, distinct, (first + counts / 2) / len(ordered)))


def _distances(real: Floats, rows: Floats, norm: float) -> tuple[Floats, Floats]:
    """To the nearest real record, from rows and from other real people. It is infinite if that record is a crowd's."""
    from scipy.spatial import KDTree

    records, own, counts = np.unique(real, axis=0, return_inverse=True, return_counts=True)
    tree, own = KDTree(records), own.ravel()[:: 1 + len(real) // ASKED]
    distance, nearest = tree.query(rows[:: 1 + len(rows) // ASKED], p=norm)
    seen = np.where(counts[nearest] < CROWD, np.round(distance, 9), np.inf)
    distance, nearest = (part[:, 1] for part in tree.query(records[own], k=2, p=norm))
    alone = counts[own] == 1
    others = np.where(alone, counts[nearest], counts[own] - 1)
    return seen, np.where(others < CROWD, np.round(distance, 9) * alone, np.inf)


def _excess(seen: Floats, usual: Floats, reach: float) -> float:
    if reach == np.inf:
        return 0.0
    share, chance = float(np.mean(seen <= reach)), float(np.mean(usual <= reach))
    # Neighbours come in pairs, so the real people's share is less sure than its count suggests.
    margin = BY_CHANCE * math.sqrt((chance * (1 - chance) + 1 / len(usual)) * (1 / len(seen) + 2 / len(usual)))
    return max((share - chance - margin) / max(1 - chance, 0.05), 0.0)


def _paired(real: Floats, rows: Floats) -> float:
    """Blurred real rows each have a nearest person of their own. Independent draws often fall on the same one."""
    from scipy.spatial import KDTree

    chance = math.exp(-len(rows) / len(real))
    if len(rows) > MOST_PAIRED or chance > 0.8:
        return 0.0
    nearest = KDTree(real).query(rows)[1]
    own = float(np.mean(np.bincount(nearest)[nearest] == 1))
    return max((own - chance - BY_CHANCE / math.sqrt(len(rows))) / (1 - chance), 0.0)
