"""What leaves with a private table. It is written from a request that has had its cohort taken out."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from audit.evidence.bundle import Evidence, if_known
from audit.extracts.private_table import PrivateTableExtract
from audit.findings import Judgement
from audit.policy.design import PrivateTable
from audit.tables.cohort import Cohort
from audit.tables.declared_cells import cell_frame
from estimators.core.terms import code_terms
from estimators.curves.experience import product_limit
from estimators.sampling.private_table import STEPS, Noise
from release.designs.built import Built
from release.intake.cohort import Intake
from release.report.audited import Audited
from release.report.charts import curve_chart
from release.report.digits import hazard_ratio, log_ratio
from release.report.figures import curve_labels, curve_series, forest_plots, with_labels
from release.site.storage import sha256

WEAK = 5.0  # Beyond this epsilon, odds can move more than a hundredfold.


def as_it_leaves(audited: Audited) -> Audited:
    """Built afresh from what is public, so that no page, file or later addition to one can reach the cohort."""
    plan, data = audited.evidence.plan, audited.evidence.data
    if not isinstance(plan.design, PrivateTable):
        return audited
    columns, none = cell_frame(plan.design, plan.levels).iloc[:0], np.zeros(0, bool)
    terms = code_terms(columns, plan.covariates, levels=plan.levels)
    nobody = Cohort(pd.Series([], dtype="str"), np.zeros(0), None, none, columns, terms, columns, terms, none, ())
    intake = Intake(nobody, audited.intake.roles, Path(), np.zeros(0, np.uint64), np.zeros(0, np.int64), {}, {}, ())
    findings = tuple(replace(one, judgement=_public(one.judgement)) for one in audited.findings)
    evidence = Evidence(audited.evidence.policy, plan, nobody, data, None)
    name = sha256(data)  # The cohort's own hash would tell two neighbouring cohorts apart.
    return Audited(
        audited.request, intake, Built(data, None), evidence, name, name, (), findings, project=audited.project
    )


def _public(judgement: Judgement) -> Judgement:
    return Judgement(judgement.status, judgement.public, judgement.public, caution=judgement.caution)


def private_content(evidence: Evidence) -> dict[str, Any] | None:
    """The guarantee in figures, and what the noisy table says. None for any other design."""
    design, budget = evidence.plan.design, evidence.policy.disclosure.max_epsilon
    if not isinstance(design, PrivateTable):
        return None
    of_events, of_steps = map(math.sqrt, Noise(design.epsilon).variances)
    extract = if_known(lambda: evidence.extract)
    return {
        "table": _meaning(design.epsilon),
        "budget": budget and _meaning(budget),
        "event_noise": _figure(of_events),
        "time_noise": _figure(of_steps * design.follow_up / STEPS),
        "is_drawn": isinstance(extract, PrivateTableExtract) and if_known(lambda: extract.is_drawn),
        "estimates": if_known(lambda: _estimates(evidence)),
        "curve": if_known(lambda: _curve(evidence)),
    }


def _meaning(epsilon: float) -> dict[str, Any]:
    """Bounds are rounded up, so that none claims too much."""
    factor = math.exp(min(epsilon, 20))

    def belief(before: float) -> str:
        return f"{min(math.ceil(1000 * before * factor / (before * factor + 1 - before)) / 10, 100):g}%"

    return {
        "epsilon": f"{epsilon:g}",
        "factor": f"{math.ceil(10 * factor) / 10:,.1f}" if epsilon <= 10 else None,
        "beliefs": [belief(before) for before in (0.01, 0.1, 0.5)],
        "is_weak": epsilon > WEAK,
    }


def _figure(value: float) -> str:
    return f"{float(f'{value:.2g}'):,.10g}"


def _estimates(evidence: Evidence) -> dict[str, Any]:
    fit = with_labels(evidence.extract_fit, evidence.plan)
    rows = [
        {"term": name, "ratio": hazard_ratio(coef, se), "log_ratio": log_ratio(coef, se)}
        for name, coef, se in zip(fit.names, fit.coef, fit.se, strict=True)
    ]
    return {"rows": rows, "charts": forest_plots({"From the noisy table": fit})}


def _curve(evidence: Evidence) -> str:
    curve = product_limit([evidence.extract.experience()])
    return curve_chart([curve_series("From the noisy table", curve)], *curve_labels(evidence.plan))
