"""What a report says. Every figure about the cohort passes through the edition's discretion."""

import platform
from collections import Counter
from importlib import metadata
from typing import Any

from audit.evidence.bundle import Evidence, if_known
from audit.evidence.exposure import exposure
from audit.evidence.utility import Comparison
from audit.findings import Finding, Status
from audit.review import not_applied
from release.intake.eligibility import NO_NEW_TIME, NO_TIME_AT_RISK, NOT_ELIGIBLE
from release.intake.policies import is_preset
from release.report.audited import Audited
from release.report.codebook import released_columns, released_plan
from release.report.digits import hazard_ratio, log_ratio
from release.report.discretion import Discretion, Outgoing
from release.report.figures import curves_plot, fits_to_show, forest_plots, with_labels
from release.report.proportionality import proportionality_rows
from release.report.result import flow
from release.report.rule_words import rule_words, topics, without_keys
from release.signing.manifest import SITE_FIELD, Manifest, role_field

SOFTWARE = ("poolgate", "numpy", "scipy", "pandas", "pyarrow", "weasyprint", "pyHanko")


def report_content(audited: Audited, manifest: Manifest, anchor: str) -> dict[str, Any]:
    evidence, request, full = audited.evidence, audited.request, manifest.edition == "full"
    discretion = Discretion() if full else Outgoing.under(evidence.policy)
    findings = [_finding(finding, full) for finding in audited.findings]
    findings = [one | {"seen": evidence.plan.in_words(one["seen"])} for one in findings]
    applied = {one["rule"]: one["status"] for one in findings if one["status"] != Status.NOT_APPLICABLE}
    roles = () if full else manifest.roles
    plan = if_known(lambda: released_plan(evidence)) or evidence.plan
    return {
        "full": full,
        "manifest": manifest,
        "time": manifest.time.replace("T", " ").replace("Z", " UTC"),
        "anchor": anchor,
        "signatures": [
            (SITE_FIELD, "The site"),
            *((role_field(slot), f"Role: {role}") for slot, role in enumerate(roles)),
        ],
        "request": request.model_dump(include={"title", "purpose", "requester", "recipient"}),
        "project": audited.project,
        "outside": request.extract is not None,
        "protocol": request.protocol,
        "policy": evidence.policy,
        "preset": is_preset(evidence.policy),
        "plan": plan,
        "design": plan.design,
        "sources": [plan.label(name) for name in plan.sources],
        "modelled": audited.intake.roles.model,
        "findings": findings,
        "failed": [finding for finding in findings if finding["status"] == Status.FAIL],
        "cautions": [finding for finding in findings if finding["status"] == Status.WARN],
        "tally": {
            group: Counter(one["status"] for one in findings if one["group"] == group and one["rule"] in applied)
            for group in ("sound", "safe", "useful")
        },
        "applied": applied,
        "without_keys": without_keys,
        "guarded": topics(applied),
        "not_applied": not_applied(evidence.policy),
        "estimates": if_known(lambda: _estimates(evidence, discretion)),
        "proportionality": proportionality_rows(evidence, discretion),
        "partly_measured": not evidence.cohort.measured.all(),
        "curves": if_known(lambda: curves_plot(evidence, discretion)),
        "flow": _flow(flow(audited), discretion, full),
        "unpooling": if_known(lambda: _unpooling(evidence, discretion)),
        "quasi_identifiers": [name for name in evidence.cohort.quasi_identifiers if name in plan.sources],
        "related": audited.related if full else (),
        "choice": audited.choice and audited.choice.words(evidence),
        "looks": audited.looks.words if full else "",
        "linkage": if_known(lambda: _linkage(evidence, discretion)),
        "columns": if_known(lambda: released_columns(evidence)) or [],
        "rounding": None if full else discretion,
        "notes": audited.notes if full else (),
        "source": request.cohort.source if full else None,
        "software": {"Python": platform.python_version()} | {name: metadata.version(name) for name in SOFTWARE},
    }


def _finding(finding: Finding, full: bool) -> dict[str, Any]:
    judgement = finding.judgement
    return {
        "rule": finding.rule,
        "group": rule_words(finding.rule).question,
        "name": rule_words(finding.rule).name,
        "status": finding.status,
        "demand": finding.demand,
        "seen": judgement.seen if full else judgement.public,
        "cure": judgement.cure if full else "",
        "caution": judgement.caution,
    }


def _estimates(evidence: Evidence, discretion: Discretion) -> dict[str, Any]:
    fits = fits_to_show(evidence, discretion)
    # Worked out from the figures as shown, or they would give back the digits that were rounded away.
    comparison, extract = Comparison(next(iter(fits.values())), evidence.extract_fit), evidence.extract_fit
    rows = [
        {
            "term": evidence.plan.label(name),
            "ratios": [hazard_ratio(fit.coef[index], fit.se[index]) for fit in fits.values()],
            "log_ratio": log_ratio(extract.coef[index], extract.se[index]),
            "shift": f"{comparison.shift[index]:.1f}",
            "se_ratio": f"{comparison.se_ratio[index]:.1f}",
            "overlap": f"{comparison.overlap[index]:.2f}",
        }
        for index, name in enumerate(extract.names)
    ]
    return {"sources": list(fits), "rows": rows, "charts": forest_plots(fits)}


def _flow(counts: dict[str, Any], discretion: Discretion, full: bool) -> dict[str, Any]:
    """The outgoing edition gives no total from which one of these parts could be found by subtraction."""
    count, traced = discretion.count, counts["extract_cases"] is not None
    others = traced and not discretion.hides(counts["people"] - counts["extract_people"])
    untimed = NO_TIME_AT_RISK, NO_NEW_TIME
    incomplete = {why: n for why, n in counts["left_out"].items() if why not in (NOT_ELIGIBLE, *untimed)}
    return {
        "not_eligible": count(counts["left_out"].get(NOT_ELIGIBLE, 0)),
        "no_time_at_risk": count(sum(counts["left_out"].get(why, 0) for why in untimed)),
        "left_out": count(sum(incomplete.values())),
        "left_out_reasons": {reason: count(number) for reason, number in incomplete.items() if full},
        "people": count(counts["people"]),
        "events": count(counts["events"]) if full else None,
        "cases_left_out": count(counts["events"] - counts["extract_cases"]) if traced else None,
        "cases_left_out_reasons": {
            reason: count(number) for reason, number in counts["cases_left_out"].items() if full
        },
        "extract_cases": count(counts["extract_cases"]) if traced else None,
        "extract_others": count(counts["extract_people"] - counts["extract_cases"]) if others else None,
        "extract_rows": None if counts["extract_rows"] is None else count(counts["extract_rows"]),
    }


def _unpooling(evidence: Evidence, discretion: Discretion) -> dict[str, Any] | None:
    if evidence.trace.pools is None or evidence.policy.disclosure.max_unpooled_share is None:
        return None
    found = exposure(evidence)
    roughest = found.everything if found.declared.exact else found.declared
    return {
        "declared": discretion.bound(found.declared.upper),
        "everything": discretion.bound(found.everything.upper),
        "method": roughest.method,
        "exact": roughest.exact,
    }


def _linkage(evidence: Evidence, discretion: Discretion) -> dict[str, Any] | None:
    summary, declared = evidence.linkage, evidence.cohort.linkage
    if summary is None or declared is None:
        return None
    fits = {method: with_labels(discretion.fit(fit), evidence.plan) for method, fit in summary.fits.items()}
    rate = discretion.rate
    return {
        "threshold": f"{declared.threshold:g}",
        "use": declared.use,
        "groups": [
            (
                group.name,
                rate(group.unequivocal, group.people),
                rate(group.equivocal, group.people),
                rate(group.people - group.unequivocal - group.equivocal, group.people),
            )
            for group in summary.groups
        ],
        "terms": [*map(evidence.plan.label, declared.records.names)],
        "methods": {
            method: [hazard_ratio(*one) for one in zip(fit.coef, fit.se, strict=True)] for method, fit in fits.items()
        },
        "unfitted": list(summary.problems),
        "charts": forest_plots(fits, 8) if fits else [],
    }
