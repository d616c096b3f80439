"""Whether two rosters, paired off person by person, describe the same people, and which of their columns are one."""

import math

import numpy as np
from scipy.special import rel_entr

from release.site.footprints.roster import MISSING, Roster, Trait

CONCLUSIVE = math.inf
SAME, SIMILAR, SILENT, UNRELATED = 1.0, 0.5, 0.0, -1.0
BEYOND_CHANCE = math.log(1e6)
FEW = 20
ALIKE = 0.8  # Agreement beyond chance (Cohen's kappa) that corrections to a column would leave.
CLOSE = 0.9  # More than two measurements of one thing usually reach.
IN_STEP = 0.98  # Rank correlation that another unit, or rounding, would leave.


def weigh(first: Roster, second: Roster) -> float:
    """The balance of evidence; above zero, the people are taken to be the same.

    Unrelated cohorts that were sorted alike before being numbered agree roughly in the sorted column, and in no other.
    So rough agreement counts for half, and a column of the same name that does not agree counts against.
    """
    votes = []
    for name, trait in first.columns.items():
        namesake = compare(trait, second.columns[name]) if name in second.columns else SILENT
        others = (other for label, other in second.columns.items() if label != name)
        renamed = SILENT if namesake >= SAME else max((compare(trait, other, True) for other in others), default=SILENT)
        votes.append(max(namesake, renamed) if renamed > 0 else namesake)
    # Longer follow-up changes the times of the censored, and another cause of failure changes the cases.
    cases = np.flatnonzero(first.event & second.event)
    time = max(compare(first.time, second.time), compare(first.time.take(cases), second.time.take(cases), True))
    if time == SILENT and compare(first.time, second.time) == UNRELATED:
        time = UNRELATED
    outcome = [time, _nested_cases(first, second)]
    # Another outcome may have been chosen, so that its disagreeing says little.
    total = sum(votes) + sum(max(vote, 0) for vote in outcome) - SIMILAR * (min(outcome) < 0)
    if total == 0 and len(first) < FEW and min(votes + outcome) >= 0:
        return SIMILAR  # Too few to tell apart, and nothing against.
    return total


def same_columns(first: Roster, second: Roster, name: str) -> list[str]:
    """The second roster's columns that are the first's column `name`: its namesake, then the closest in content."""
    scores = {
        label: compare(first.columns[name], other, True) for label, other in second.columns.items() if label != name
    }
    alike = sorted((label for label, score in scores.items() if score > 0), key=lambda label: -scores[label])
    return [name] * (name in second.columns) + alike


def compare(first: Trait, second: Trait, strangers: bool = False) -> float:
    """How far two columns agree. Strangers, unlike namesakes, must agree beyond any likely coincidence."""
    one, other = first.codes, second.codes
    both = np.flatnonzero((one != MISSING) & (other != MISSING))
    if not (count := len(both)):
        return SILENT
    agreed, correlation = np.count_nonzero(one[both] == other[both]) / count, _correlation(first, second, count)
    if strangers and agreed < CLOSE and correlation < IN_STEP and not 2 < first.kinds == second.kinds <= count / 4:
        return SILENT  # Most pairs of columns end here, which is what makes another cohort quick to pass over.
    levels, index = np.unique(np.append(one[both], other[both]), return_inverse=True)
    left, right = index[:count], index[count:]
    tallies = [np.bincount(side, minlength=len(levels)) for side in (left, right)]
    chance = float(tallies[0] @ tallies[1]) / count**2
    if max(tally.max() for tally in tallies) == count:
        return UNRELATED if agreed == 0 and count < FEW else SILENT
    kappa = (agreed - chance) / (1 - chance)
    sure = count * (rel_entr(agreed, chance) + rel_entr(1 - agreed, 1 - chance)) > BEYOND_CHANCE
    if (kappa >= CLOSE and sure) if strangers else kappa >= ALIKE:
        if sure and ((kappa == 1 and chance < 0.1) or (kappa >= CLOSE and chance < 0.002)):
            return CONCLUSIVE
        return SAME if kappa >= 0.98 else SIMILAR
    varied = count - max(tally.max() for tally in tallies)
    if varied >= FEW or not strangers:
        kinds = [np.count_nonzero(tally) for tally in tallies]
        relabelled = 4 * kinds[0] <= count and kinds[0] == kinds[1] == len(np.unique(left * len(levels) + right))
        if relabelled and varied >= FEW:
            return SAME
        if correlation >= IN_STEP:
            return SIMILAR
    return UNRELATED if correlation < 0.5 and kappa < 0.5 else SILENT


def _correlation(first: Trait, second: Trait, count: int) -> float:
    """The size of the rank correlation, or 0 where the order of too few of the `count` people is known."""
    ranked = np.flatnonzero(~np.isnan(first.ranks + second.ranks))
    if len(ranked) < min(count, FEW):
        return 0.0
    one, other = (ranks - ranks.sum() / len(ranks) for ranks in (first.ranks[ranked], second.ranks[ranked]))
    return abs(float(one @ other)) / max(math.sqrt((one @ one) * (other @ other)), 1e-9)


def _nested_cases(first: Roster, second: Roster) -> float:
    """Whether one roster's cases are all among the other's, as after longer follow-up."""
    fewer, more = sorted((first.event, second.event), key=np.count_nonzero)
    if not fewer.any() or more.all():
        return SILENT
    kept = (more[fewer].mean() - more.mean()) / (1 - more.mean())
    return SIMILAR if kept >= 0.9 else UNRELATED if kept < 0.5 else SILENT
