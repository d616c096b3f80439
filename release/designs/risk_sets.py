"""Drawing each case's controls from the people at risk."""

from dataclasses import replace

import numpy as np

from audit.tables.cohort import Cohort
from estimators.sampling.samples import MatchedSets, sample_risk_sets
from release.designs.draws import Draws


def draw_controls(cohort: Cohort, controls: int, matched_on: tuple[str, ...], draws: Draws) -> MatchedSets:
    """People are drawn, and not intervals, so that splitting follow-up for another covariate is no new draw."""
    spells, match, rng = cohort.spells, cohort.groups(matched_on), draws.generator("controls")
    match = None if match is None else spells.of(match)
    sets = sample_risk_sets(spells.time, spells.event, controls, rng, entry=spells.entry, match=match, allow_empty=True)
    if (person := spells.person) is None:
        return sets
    return replace(sets, case=person[sets.case], controls=np.where(sets.controls < 0, -1, person[sets.controls]))
