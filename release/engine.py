"""Read, build, audit, report, sign, record, publish. The command and the web service both call this."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from audit.evidence.bundle import Evidence
from audit.policy.model import Policy
from audit.review import review
from release.custody.decision import Decision
from release.custody.lodge import lodge, resume
from release.custody.packing import request_key, submission
from release.designs.draws import Draws
from release.designs.kinds import BUILDERS
from release.designs.outside import read_outside
from release.intake.cohort import read_cohort
from release.intake.plan import make_plan
from release.intake.policies import policy_in_force
from release.intake.precedents import read_history
from release.intake.request import Request
from release.report.audited import Audited, Prepared
from release.site.home import Home
from release.site.storage import check_destination

Step = Callable[[str], None]


def quietly(step: str) -> None:
    """Tell nobody of progress."""


def check(request: Request, folder: Path, home: Home, step: Step = quietly) -> Decision:
    """Every check, on the very extract that a release would send. `folder` is where the request's paths start."""
    policy, notes = policy_in_force(request.policy, folder, home.floor_policy)
    return Decision.of(_audit(_prepare(request, folder, home, policy, notes, step), home))


def release(request: Request, folder: Path, home: Home, out: Path | None, step: Step = quietly) -> Decision:
    """Decide and record. With no `out`, released data stays in the home, to be downloaded."""
    policy, notes = policy_in_force(request.policy, folder, home.floor_policy)
    key = request_key(home.key, request, folder, policy)
    if (outcome := resume(home, key, out)) is None:
        if out is not None:
            check_destination(out)
        prepared = _prepare(request, folder, home, policy, notes, step)
        with home.ledger.deciding():
            audited = _audit(prepared, home)
            step("Writing and signing the report")
            outcome = lodge(home, submission(audited, home, key), out)
    return Decision.recorded(outcome)


def _prepare(request: Request, folder: Path, home: Home, policy: Policy, notes: list[str], step: Step) -> Prepared:
    step("Reading the cohort")
    intake = read_cohort(request, folder, home.key)
    cohort, plan = intake.cohort, make_plan(request, policy, intake)
    draws = Draws(home.key, intake.tokens, cohort)
    if request.extract is None:
        step("Building the extract")
        built = BUILDERS[plan.design.kind](cohort, plan, policy, draws)
    else:
        built = read_outside(request.extract, folder, plan)
    step("Auditing the extract")
    evidence = Evidence(policy, plan, cohort, built.data, built.members)
    evidence.work_ahead()
    return Prepared(
        request, intake, built, evidence, draws.outcomes.fingerprint(), (*notes, *intake.notes, *built.notes)
    )


def _audit(prepared: Prepared, home: Home) -> Audited:
    history = read_history(home.key, home.ledger.footprints(), prepared.request, prepared.intake, prepared.evidence)
    evidence = replace(prepared.evidence, history=history)
    return Audited(**vars(replace(prepared, evidence=evidence)), findings=review(evidence))
