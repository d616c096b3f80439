"""A request with its cohort and its past, from which one design after another can be built and audited."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from audit.evidence.bundle import Evidence, Memo, fitting_site, if_known
from audit.evidence.filters import Apart
from audit.evidence.history import Sent
from audit.policy.design import AnyDesign, PrivateTable
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.review import review
from audit.risk.earlier import follow_on
from release.custody.account import Account
from release.custody.governance.mandate import project_findings
from release.custody.past import Past
from release.custody.sent import sent_before
from release.designs.built import Built
from release.designs.draws import Draws
from release.designs.kinds import BUILDERS
from release.designs.outside import read_outside
from release.designs.reuse import find_precedent
from release.intake.cohort import Intake
from release.intake.declared_cohort import DeclaredIntake
from release.intake.differencing import set_apart
from release.intake.plan import make_plan
from release.intake.precedents import with_history
from release.intake.request import Request
from release.report.audited import Audited
from release.site.governance.projects import Project


@dataclass(frozen=True)
class Case:
    """`memo` keeps the work that its designs share."""

    request: Request
    folder: Path
    policy: Policy
    intake: Intake
    past: Past
    notes: tuple[str, ...]
    memo: Memo = field(default_factory=dict, repr=False)
    project: Project | None = None

    @cached_property
    def draws(self) -> Draws:
        return Draws(self.past.home.key, self.intake.tokens, self.intake.cohort)

    @cached_property
    def cohort_hash(self) -> str:
        if isinstance(self.intake, DeclaredIntake):  # A requester can tell whether two are equal, so no filter counts.
            return self.past.home.key.derive("file", self.intake.in_file).fingerprint()
        return self.draws.outcomes.fingerprint()

    @cached_property
    def sent(self) -> tuple[Sent, ...]:
        return tuple(sent_before(self.past, self.intake, self.request.cohort))

    @cached_property
    def apart(self) -> tuple[Apart, ...] | None:
        declared = self.request.cohort
        earlier = self.past.filters(declared.where)
        return (
            set_apart(self.intake, declared, earlier, self.policy.crowd)
            if earlier and not isinstance(self.intake, DeclaredIntake)
            else None
        )

    def attempt(self, design: AnyDesign) -> Audited:
        return self.audit(*self.build(design))

    def paid_for(self) -> Audited:
        """A private table, drawn and paid for if it passes and is not in the store. Hold the `deciding` lock."""
        audited, account = self.attempt(self.request.design), Account.read(self.request, self.intake, self.past)
        if audited.failed or account.own is not None:
            return audited
        account.pay(audited.evidence)
        return self.attempt(self.request.design)

    def build(self, design: AnyDesign) -> tuple[Built, Evidence]:
        request = self.request.model_copy(update={"design": design})
        plan = make_plan(request, self.policy, self.intake)
        with fitting_site(self.intake.cohort, plan, self.memo):
            return self._build(request, plan)

    def _build(self, request: Request, plan: Plan) -> tuple[Built, Evidence]:
        design, cohort = request.design, self.intake.cohort
        if request.extract is not None:
            built = read_outside(request.extract, self.folder, plan)
            # Its risk sets may have been counted at either time, and the codebook must say which.
            readings = [
                self._evidence(plan.model_copy(update={"risk_sets_at": at}), built) for at in ("released", "event")
            ]
            evidence = next((one for one in readings if if_known(lambda: one.trace.faults) == ()), readings[-1])  # noqa: B023
        else:
            precedent = find_precedent(cohort, self.cohort_hash, plan, self.past.releases, self.past.stored)
            draws = self.draws if precedent is None else replace(self.draws, precedent=precedent)
            built = BUILDERS[design.kind](cohort, plan, self.policy, draws)
            evidence = self._evidence(plan.model_copy(update={"case_weight": built.case_weight}), built)
        evidence = with_history(evidence, self.past.releases, request, self.intake)
        if isinstance(design, PrivateTable):
            return Account.read(request, self.intake, self.past).filled(built, evidence)
        return built, replace(evidence, history=replace(evidence.history, sent=self.sent))

    def audit(self, built: Built, evidence: Evidence) -> Audited:
        evidence.work_ahead()
        notes, sample = (*self.notes, *self.intake.notes, *built.notes), self.cohort_hash
        if longer := follow_on(self.past.releases):
            notes += (longer,)
        if (earlier := built.precedent) is not None:
            sample = earlier.stored.cohort
            notes += (f"The sample is that of {earlier.release.release_id}, less the rows that are no longer whole.",)
        findings = (*project_findings(self.policy, self.project, self.request), *review(evidence))
        audited = Audited(self.request, self.intake, built, evidence, self.cohort_hash, sample, notes, findings)
        return replace(audited, project=self.project)

    def _evidence(self, plan: Plan, built: Built) -> Evidence:
        repeats = None if built.precedent is None else built.precedent.data
        cohort = self.intake.cohort
        return Evidence(
            self.policy,
            plan,
            cohort,
            built.data,
            built.members,
            cohort_memo=self.memo,
            repeats=repeats,
            apart=self.apart,
        )
