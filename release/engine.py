"""Read, build, audit, report, sign, record, publish. The command and the web service both call this."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from release.custody.case import Case
from release.custody.coverage import followed_by
from release.custody.decision import Decision
from release.custody.governance.mandate import stewards_mark
from release.custody.lodge import lodge, resume
from release.custody.packing import request_key, submission
from release.custody.past import Past
from release.intake.conformity import check_policy
from release.intake.policies import policy_in_force
from release.intake.precedents import people_of
from release.intake.request import Request
from release.intake.stewarded import as_stewarded, read_stewarded
from release.report.audited import Audited
from release.site.checks import earlier_looks, keep_sketch, record_check
from release.site.governance.projects import project_called
from release.site.home import Home
from release.site.storage import check_destination
from release.tuning.choice import choose

Step = Callable[[str], None]
UNRECORDED = "This home has no key to sign its ledger, so the check was not recorded."


def quietly(step: str) -> None:
    """Tell nobody of progress."""


def check(request: Request, folder: Path, home: Home, step: Step = quietly) -> Decision:
    """Every check, on the very extract that a release would send. `folder` is where the request's paths start."""
    case = _read(request, folder, home, step)
    audited = _with_looks(_audit(case, step), case)
    if home.ledger.key.exists():
        verdict = "refused" if audited.failed else "passed"
        record_check(home, request.requester, request.title, verdict, audited.cohort_hash, case.past.people)
        return Decision.of(audited)
    return Decision.of(replace(audited, notes=(*audited.notes, UNRECORDED)))


def release(request: Request, folder: Path, home: Home, out: Path | None, step: Step = quietly) -> Decision:
    """Decide and record. With no `out`, released data stays in the home, to be downloaded."""
    mark, policy = stewards_mark(home), policy_in_force(request.policy, folder, home.floor_policy)[0]
    key = request_key(home.key, as_stewarded(request, home), folder, policy)
    if (outcome := resume(home, key, out)) is None:
        if out is not None:
            check_destination(out)
        case = _read(request, folder, home, step)
        audited = _audit(case, step)  # Ahead of the lock, so that the ledger is not kept waiting.
        for finding in audited.findings:
            if finding.rule == "precision":  # Said before anything is spent.
                step(finding.judgement.seen)
        with home.ledger.deciding():
            if stewards_mark(home) != mark:
                audited = _audit(case := _read(request, folder, home, step), step)
            elif (past := case.past.now()) is not case.past:
                audited = _audit(case := replace(case, past=past, memo={}), step)
            if case.request.design.kind == "private-table":
                audited = case.paid_for()
            if audited.failed:
                keep_sketch(home, audited.cohort_hash, case.past.people)
            step("Writing and signing the report")
            outcome = lodge(home, submission(_with_looks(audited, case), home, key), out)
    return Decision.recorded(outcome)


def _read(request: Request, folder: Path, home: Home, step: Step) -> Case:
    step("Reading the cohort")
    policy, notes = policy_in_force(request.policy, folder, home.floor_policy)
    check_policy(request, policy)
    request = as_stewarded(request, home)
    intake = read_stewarded(request, folder, home, followed_by(request, folder, home))
    past = Past.of(home, people_of(intake, request.cohort.time_unit), intake.follows)
    project = project_called(home, request.project) if request.project else None
    return Case(request, folder, policy, intake, past, tuple(notes), project=project)


def _audit(case: Case, step: Step) -> Audited:
    if case.request.design.kind == "pooled" and case.request.design.auto and case.request.extract is None:
        return choose(case, lambda other: _read(other, case.folder, case.past.home, quietly), step)
    step("Building and auditing the extract")
    return case.attempt(case.request.design)


def _with_looks(audited: Audited, case: Case) -> Audited:
    looks = earlier_looks(case.past.home, audited.cohort_hash, case.past.people, audited.related)
    return replace(audited, looks=looks)
