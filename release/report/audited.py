"""A request on its way through the engine: first prepared, then audited."""

from dataclasses import dataclass

from audit.evidence.bundle import Evidence
from audit.findings import Finding
from audit.review import failed_rules
from release.designs.built import Built
from release.intake.cohort import Intake
from release.intake.request import Request


@dataclass(frozen=True)
class Prepared:
    """`cohort_hash` is keyed, so it names the cohort without letting anyone test a guess at it."""

    request: Request
    intake: Intake
    built: Built
    evidence: Evidence
    cohort_hash: str
    notes: tuple[str, ...]


@dataclass(frozen=True)
class Audited(Prepared):
    findings: tuple[Finding, ...]

    @property
    def failed(self) -> tuple[str, ...]:
        return failed_rules(self.findings)

    @property
    def related(self) -> tuple[str, ...]:
        return tuple(release.release_id for release in self.evidence.history.releases)
