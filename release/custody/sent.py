"""The earlier releases of a cohort's people, as a recipient would lay them beside the next one."""

from collections.abc import Iterator

import numpy as np

from audit.evidence.history import Sent
from audit.risk.earlier import Earlier
from release.custody.coverage import declared_in
from release.custody.past import Past
from release.intake.cohort import Intake
from release.intake.request import CohortFile
from release.report.codebook import EXTRACT


def sent_before(past: Past, intake: Intake, declared: CohortFile) -> Iterator[Sent]:
    """One for each different extract and filter."""
    seen = set()
    for release in past.releases:
        record, stored = past.seen[release.release_id], past.stored(release.release_id)
        if (same := (record.files[EXTRACT], record.cohort, stored.plan.where)) in seen:
            continue
        seen.add(same)
        known = declared_in(past.home, record).quasi_identifiers
        here, dropped = _overlap(past, release, stored.people, intake)
        gone, joined, refiltered = stored.people - here, len(intake.cohort) - here, stored.plan.where != declared.where
        yield Sent(
            release,
            stored.plan,
            stored.extract,
            stored.plan.columns if known is None else tuple(known),
            gone,
            joined,
            dropped if refiltered else 0,
            joined if refiltered and stored.plan.where else 0,
        )


def _overlap(past: Past, release: Earlier, people: int, intake: Intake) -> tuple[int, int]:
    """How many of its people are here, and how many the present filter has left out."""
    here = min(round(release.still_here * people), len(intake.cohort))
    if (census := past.census(release.release_id)) is not None:
        by_id = int(census.find(intake.tokens)[1].sum())
        if by_id >= here / 2:
            return by_id, int(census.find(np.unique(intake.filtered_out))[1].sum())
    return here, min(len(np.unique(intake.filtered_out)), people)
