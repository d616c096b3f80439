"""An audited request as plain data: result.json. It is for the site, and holds exact counts and estimates."""

import math
from dataclasses import asdict
from typing import Any

from audit.evidence.bundle import Evidence, if_known
from audit.review import not_applied
from estimators.core.results import Fit
from release.report.audited import Audited
from release.report.proportionality import proportionality_document

RESULT = "result.json"


def describe(audited: Audited) -> dict[str, Any]:
    evidence = audited.evidence
    terms = evidence.cohort.terms.names
    return {
        "format": 1,
        "title": audited.request.title,
        "design": evidence.plan.design.kind,
        "policy": evidence.policy.label,
        "findings": [finding.to_dict() for finding in audited.findings],
        "not_applied": [*not_applied(evidence.policy)],
        "utility": {
            "terms": if_known(lambda: _terms(evidence)) or {},
            "curve_error": if_known(lambda: evidence.curves.error),
        },
        "proportional_hazards": proportionality_document(evidence),
        "linkage": _linkage(evidence),
        "labels": {name: label for name in terms if (label := evidence.plan.label(name)) != name},
        "follows": [*evidence.plan.follows],
        "flow": flow(audited),
        "related": [*audited.related],
        "auto": audited.choice and audited.choice.to_dict(evidence),
        "reuses": audited.built.precedent and audited.built.precedent.release.release_id,
        "earlier_checks": audited.looks.checks,
        "earlier_refusals": audited.looks.refusals,
        "earlier_draws": audited.looks.other_draws,
        "notes": [*audited.notes, *(if_known(lambda: evidence.extract_fit.notes) or ())],
    }


def flow(audited: Audited) -> dict[str, Any]:
    """The counts from file to extract. Those of the extract are None where it could not be traced."""
    evidence, cohort = audited.evidence, audited.evidence.cohort
    trace = if_known(lambda: evidence.trace)
    return {
        "left_out": audited.intake.left_out,
        "people": len(cohort),
        "events": int(cohort.event.sum()),
        "cases_left_out": {reason: count for reason, count in audited.built.cases_left_out.items() if count},
        "extract_people": trace and len(trace.people),
        "extract_cases": trace and len(trace.cases),
        "extract_rows": if_known(lambda: len(evidence.extract.sheet)),
    }


def estimates(fit: Fit) -> dict[str, dict[str, float | None]]:
    return {
        name: {"coef": _finite(coef), "se": _finite(se)}
        for name, coef, se in zip(fit.names, fit.coef, fit.se, strict=True)
    }


def _terms(evidence: Evidence) -> dict[str, Any]:
    comparison, sample = evidence.comparison, evidence.sample_fit
    fits = {
        "local": estimates(comparison.local),
        "sample": sample and estimates(sample),
        "extract": estimates(comparison.extract),
    }
    measures = {"shift": comparison.shift, "se_ratio": comparison.se_ratio, "overlap": comparison.overlap}
    return {
        name: {source: fit and fit[name] for source, fit in fits.items()}
        | {measure: _finite(values[index]) for measure, values in measures.items()}
        for index, name in enumerate(comparison.local.names)
    }


def _linkage(evidence: Evidence) -> dict[str, Any] | None:
    if (linkage := if_known(lambda: evidence.linkage)) is None:
        return None
    return {
        "groups": [asdict(group) | {"rate": group.rate} for group in linkage.groups],
        "methods": {method: estimates(fit) for method, fit in linkage.fits.items()},
        "problems": linkage.problems,
    }


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
