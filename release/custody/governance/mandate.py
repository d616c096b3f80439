"""The rule `project`, and what may have changed between an audit and a signature."""

from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING

from audit.findings import Finding, judge
from audit.policy.model import Policy
from release.custody.refusal import NotAllowed
from release.site.governance import given
from release.site.governance.datasets import ADDED, EXCLUDED, datasets
from release.site.governance.projects import PROJECT_EVENTS, Project, project_called
from release.site.governance.requirements import CHANGED, requirements
from release.site.home import Home
from release.site.ledger.records import Record
from release.site.names import person

if TYPE_CHECKING:
    from release.intake.request import Request

RULE = "project"
DEMAND = "The recipient and the dataset are those of an approved project that has not ended."
AGAIN = "Return or withdraw it, and have it sent again."


def project_findings(policy: Policy, project: Project | None, request: "Request") -> tuple[Finding, ...]:
    if project is None and not policy.require_project:
        return ()
    if project is None:
        breaches = [("The request names no project, and one is required.", "Name an open one as `project`.")]
    else:
        breaches = list(project.breaches(request.requester, request.recipient, request.cohort.dataset))
    within = f"It is within {project.name}, which runs to {project.expires}." if project else ""
    seen, cure = (" ".join(breach[part] for breach in breaches) for part in (0, 1))
    return (Finding(RULE, DEMAND, judge(not breaches, seen=seen or within, public=within, cure=cure)),)


def stewards_mark(home: Home) -> tuple[int, date]:
    """It moves with each act of a steward, and at midnight, so that an audit that either overtook is done again."""
    return len(home.ledger.entries(events=[ADDED, EXCLUDED, CHANGED, *PROJECT_EVENTS])), given.today()


def permit_signature(home: Home, record: Record) -> None:
    if reason := next(_overtaken(home, record), None):
        raise NotAllowed(f"{record.release_id} can no longer be approved. {reason}")


def _overtaken(home: Home, record: Record) -> Iterator[str]:
    if record.project:
        for breach in project_called(home, record.project).breaches(record.requester, record.recipient, record.dataset):
            yield f"It fails the rule `{RULE}`. {' '.join(breach)}"
    elif requirements(home).project:
        yield f"It fails the rule `{RULE}`: the site now requires one. {AGAIN}"
    submitted = home.ledger.entries(release_id=record.release_id)[0].sequence
    for dataset in datasets(home):
        barred = set(map(person, dataset.current.never)) if dataset.name == record.dataset else set()
        for name in (name for name in record.columns or () if person(name) in barred):
            yield f"Its steward has since barred {name} from leaving. {AGAIN}"
        if dataset.exclusions and dataset.exclusions[-1].sequence > submitted:
            from release.custody.governance.accounting import Part, Search  # These bring pandas.
            from release.intake.holdings import Holding

            holding = Holding(home, dataset)
            if any(one.part != Part.COUNTED for one in Search(holding, holding.objectors(submitted)).through([record])):
                yield f"Someone whom it draws on has since objected. {AGAIN}"
