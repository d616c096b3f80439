"""Auditing a request whose design is left to poolgate, and saying what was chosen or what stands in the way."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import islice
from typing import cast

from audit.findings import Finding, Status
from audit.policy.design import Pooled
from estimators.core.errors import InputError
from release.custody.case import Case
from release.intake.policies import policy_in_force
from release.intake.request import Request
from release.report.audited import Audited
from release.report.choice import Choice
from release.tuning.auto import Search, search
from release.tuning.changes import Change, changes, suspects
from release.tuning.ladder import left_open

MOST_CHANGES = 8
TRIED_FOR_EACH = 20
FIGURE = {"max_shift": "largest", "max_se_ratio": "largest", "max_curve_error": "largest", "min_ci_overlap": "smallest"}


def choose(case: Case, reread: Callable[[Request], Case], step: Callable[[str], None]) -> Audited:
    step("Looking for a design")
    asked, found = cast(Pooled, case.request.design), search(case, step)
    audited = case.audit(*found.passed) if found.passed else _nearest(case, found)
    design = cast(Pooled, audited.evidence.plan.design)
    choice = Choice(design, left_open(asked), found.tried, dict(found.stopped_by.most_common()))
    if not (failed := [one for one in audited.findings if one.status is Status.FAIL]):
        return replace(audited, choice=choice)
    step("No design passes. Looking for the smallest change that would")
    tried = _smallest_change(audited, failed, reread)
    change = f"{tried.words}. That was tried, and a design then passes." if tried else _last_resort(failed)
    choice = replace(choice, rule=failed[0].rule, columns=tuple(suspects(audited, failed)), change=change)
    choice = replace(choice, edits=tried.edits(case.request) if tried else None)
    # The rules' own cures would send the requester to the search that has just been made.
    findings = tuple(
        replace(one, judgement=replace(one.judgement, cure=f"{change} {_offer(case)}".strip()))
        if one in failed and ("design.auto" in one.judgement.cure or one is failed[0])
        else one
        for one in audited.findings
    )
    return replace(audited, choice=choice, findings=findings)


def _offer(case: Case) -> str:
    if case.request.cohort.intervals:
        return ""
    offer = "The site can also send only its own estimates: replace the design with {kind: summary}"
    if "summary" in case.policy.designs:
        return f"{offer}."
    if "summary" in policy_in_force("summary", case.folder, case.past.home.floor_policy)[0].designs:
        return f"{offer}, and set policy: summary."
    return f"{offer}, once its floor policy and the request's list summary under designs."


def _nearest(case: Case, found: Search) -> Audited:
    """A safe design that is not useful enough comes nearer than one that is not safe."""
    if found.stopped_by.keys() & FIGURE and (safe := search(case, lambda _: None, TRIED_FOR_EACH, FIGURE).passed):
        return case.audit(*safe)
    return case.attempt(found.nearest or case.request.design)


def _smallest_change(audited: Audited, failed: list[Finding], reread: Callable[[Request], Case]) -> Change | None:
    # Neither the curve nor who is eligible depends on the columns.
    mendable = all(one.rule not in ("max_curve_error", "filters") for one in failed)
    for change in islice(changes(audited, failed), MOST_CHANGES * mendable):
        with suppress(InputError):
            if search(reread(change.request), lambda _: None, TRIED_FOR_EACH).passed:
                return change
    return None


def _last_resort(failed: list[Finding]) -> str:
    if all(one.rule in FIGURE and FIGURE[one.rule] in one.judgement.figures for one in failed):
        limits = ", ".join(f"{one.rule}: {_limit(one):g}" for one in failed)
        return f"Every privacy rule is met. A policy with {limits} would let this design leave."
    own = failed[0].judgement.cure
    return "No small change that was tried passes. Ask for fewer or coarser columns." if "design.auto" in own else own


def _limit(finding: Finding) -> float:
    """A round threshold that the figure meets."""
    figure = finding.judgement.figures[FIGURE[finding.rule]]
    return float(f"{figure * (1.05 if finding.rule.startswith('max_') else 0.95):.2g}")
