"""How much of one-sided noise is undone by knowing the order of the true times.

A time is never released early, so each true time is at most the least released time of those that follow it.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import bdtrc

from estimators.core.arrays import Bools, Floats, Ints

CLOSE = 1 / 29  # Of the noise's range: a day, for 1 to 30 days.
BY_NOISE_ALONE = 0.17  # The most of a half-normal, cut at two standard deviations, that lies so close to one value.
FALSE_ALARM = 1e-4
SPAN = 8  # Ranges of the noise, over which a clue that rises and falls is taken to run one way.
SHARED = 20  # An end of follow-up that so many share is the study's, and nobody's own.


@dataclass(frozen=True)
class Dating:
    """The share of times that a clue brings close to the truth, and whether that is more than chance would."""

    share: float
    beyond_chance: bool


def dated(released: Floats, true: Floats, ends: Bools, clue: Floats, width: float, strata: Ints) -> Dating:
    """`clue` is anything that may rise or fall with the true times. Events, and other `ends`, are judged apart."""
    _, place, counts = np.unique(true, return_inverse=True, return_counts=True)
    stretches = strata * (np.ptp(true) // (SPAN * width) + 1) + (true - true.min()) // (SPAN * width)
    guesses = [_running_least(released, true, clue, groups) for groups in (strata, stretches)]
    blind = [released, *(_running_least(released, true, 0 * clue, groups) for groups in (strata, stretches))]
    found = [Dating(0.0, False)]
    for judged in ~ends, ends & (counts[place] < SHARED):
        if total := int(judged.sum()):
            hits, lucky = (max(_hits((one - true)[judged], width) for one in some) for some in (guesses, blind))
            chance = bdtrc(hits - 1, total, max(lucky / total, BY_NOISE_ALONE))
            found.append(Dating(hits / total, bool(chance < FALSE_ALARM)))
    return max(found, key=lambda one: (one.beyond_chance, one.share))


def dated_by_copies(errors: Floats, width: float) -> Dating:
    """`errors` are those of the least of each time's noisy copies."""
    hits = _hits(errors, width)
    return Dating(hits / len(errors), bool(bdtrc(hits - 1, len(errors), BY_NOISE_ALONE) < FALSE_ALARM))


def _running_least(released: Floats, true: Floats, clue: Floats, groups: Floats | Ints) -> Floats:
    """Within each group the clue is read in the direction that suits the recipient."""
    group = np.unique(groups, return_inverse=True)[1]
    size = np.bincount(group)
    from_mean = [values - (np.bincount(group, values) / size)[group] for values in (true, clue)]
    rising = np.where(np.bincount(group, from_mean[0] * from_mean[1])[group] < 0, -clue, clue)
    order = np.lexsort((released, -rising, group))  # From the latest back; among equals, the least time first.
    least = np.empty(len(released))
    least[order] = pd.Series(released[order]).groupby(group[order], sort=False).cummin()
    return least


def _hits(error: Floats, width: float) -> int:
    """The most errors that one constant correction brings close to zero."""
    ordered = np.sort(error)
    reach = np.searchsorted(ordered, ordered + 2 * CLOSE * width * (1 + 1e-6), "right")
    return int((reach - np.arange(len(ordered))).max())
