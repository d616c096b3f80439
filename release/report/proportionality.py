"""The site's test of proportional hazards, for the report and for result.json."""

import math
from typing import Any

from audit.evidence.bundle import Evidence, if_known, site_fit
from audit.evidence.site_fit import is_plain_cox
from estimators.core.results import ChiSquare
from estimators.models.proportional_hazards import ProportionalHazards
from release.report.discretion import Discretion

DOUBTFUL = 0.05


def proportionality_rows(evidence: Evidence, discretion: Discretion) -> list[tuple[str, str, bool]]:
    """Each covariate, its p-value as this edition may give it, and whether that is small."""
    if (found := _site_test(evidence)) is None:
        return []
    tests = [(evidence.plan.label(name), test) for name, test in found.covariates.items()]
    tests += [("All together", found.overall)] * (len(tests) > 1)
    return [(name, discretion.p_value(test.p), test.p < DOUBTFUL) for name, test in tests if math.isfinite(test.p)]


def proportionality_document(evidence: Evidence) -> dict[str, Any] | None:
    if (found := _site_test(evidence)) is None:
        return None
    covariates = {name: _figures(test) for name, test in found.covariates.items()}
    return {"time_scale": found.time_scale, "covariates": covariates, "overall": _figures(found.overall)}


def _figures(test: ChiSquare) -> dict[str, float] | None:
    return {"statistic": test.statistic, "df": test.df, "p": test.p} if math.isfinite(test.p) else None


def _site_test(evidence: Evidence) -> ProportionalHazards | None:
    cohort, plan = evidence.cohort, evidence.plan
    return if_known(lambda: site_fit(cohort, plan, evidence.cohort_memo).test) if is_plain_cox(cohort, plan) else None
