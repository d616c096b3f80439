"""Each row's follow-up and outcome, as recorded or as linkage gives them."""

from dataclasses import dataclass

import numpy as np

from audit.policy.declared import DAYS
from audit.policy.design import CaseCohort
from estimators.core.arrays import Floats
from release.intake.coarsening import tidy
from release.intake.request import Request
from release.reading.table import Table


@dataclass(frozen=True)
class Outcomes:
    """NaN marks what is missing. `linked` holds the matched time, score, census and end of study, as rows."""

    time: Floats
    entry: Floats | None
    event: Floats
    competing: Floats | None = None
    linked: Floats | None = None


def read_outcomes(table: Table, request: Request) -> Outcomes:
    cohort, design = request.cohort, request.design
    unit = cohort.file_time_unit or cohort.time_unit

    def converted(times: Floats) -> Floats:
        return times if unit == cohort.time_unit else tidy(times * DAYS[unit] / DAYS[cohort.time_unit])

    time, entry = table.follow_up(cohort.time, cohort.entry, start=cohort.start, unit=unit)
    time, entry = converted(time), None if entry is None else converted(entry)
    if (linkage := cohort.linkage) is not None:
        score = table.numbers(linkage.score)
        census, end = (converted(table.numbers(name)) for name in (linkage.census, linkage.end))
        sure = ~np.isnan(time) & (score >= linkage.threshold)
        otherwise = np.where(census > 0, census, np.nan) if linkage.use == "censor" else np.nan
        return Outcomes(
            np.where(sure, time, otherwise), None, sure.astype(float), linked=np.array([time, score, census, end])
        )
    event = str(cohort.event)
    competes = cohort.competing_risks or (isinstance(design, CaseCohort) and design.model == "fine-gray")
    competing = table.competing(event, cohort.event_value, cohort.censor_value) if competes else None
    return Outcomes(time, entry, table.events(event, cohort.event_value), competing)
