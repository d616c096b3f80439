"""A request once it has been built and audited."""

from dataclasses import dataclass, field

from audit.evidence.bundle import Evidence
from audit.findings import Finding
from audit.review import failed_rules
from release.designs.built import Built
from release.intake.cohort import Intake
from release.intake.request import Request
from release.report.choice import Choice
from release.site.checks import Looks
from release.site.governance.projects import Project


@dataclass(frozen=True)
class Audited:
    """`cohort_hash` is keyed, so it names the cohort without letting anyone test a guess at it.

    `sample_hash` is that of the cohort for which the sample was drawn, which differs where an earlier one is reused.
    """

    request: Request
    intake: Intake
    built: Built
    evidence: Evidence
    cohort_hash: str
    sample_hash: str
    notes: tuple[str, ...]
    findings: tuple[Finding, ...]
    looks: Looks = field(default_factory=Looks)
    choice: Choice | None = None
    project: Project | None = None

    @property
    def failed(self) -> tuple[str, ...]:
        return failed_rules(self.findings)

    @property
    def related(self) -> tuple[str, ...]:
        return tuple(release.release_id for release in self.evidence.history.releases)
