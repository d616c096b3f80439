"""Projects: what may go to whom, on whose approval, and until when."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from datetime import date, timedelta
from typing import Any

from estimators.core.errors import InputError
from release.site.governance import given
from release.site.home import Home
from release.site.names import person

ADDED, RENEWED, CLOSED, DESCRIBED = "project-added", "project-renewed", "project-closed", "project-described"
PROJECT_EVENTS = (ADDED, RENEWED, CLOSED, DESCRIBED)
DAYS_TO_DESTROY = 30
TERMS = (
    "Use the data only for this project. Do not pass it on, link it to other data, or try to identify anyone. "
    "Destroy it when the project ends or the release is recalled, and confirm that to the site."
)


class UnknownProject(InputError):
    """No project has this name."""


@dataclass(frozen=True)
class Project:
    """Dates are as 2030-01-31, in UTC, and it holds through the day on which it `expires`.

    With no `requesters`, anyone may ask. `approvals` are all that it has had, and `approval` is the newest.
    """

    name: str
    title: str
    recipient: str
    datasets: Sequence[str]
    approval: str
    approval_date: str | None
    expires: str
    legal_basis: str
    lay_summary: str
    public_benefit: str
    terms: str
    requesters: Sequence[str]
    documents: Sequence[dict[str, str]]
    approvals: Sequence[dict[str, Any]] = ()
    closed: str | None = None
    closed_because: str | None = None

    @property
    def state(self) -> str:
        return "closed" if self.closed else "expired" if self.expires < given.today().isoformat() else "open"

    @property
    def ending(self) -> str | None:
        """In words, how it has ended."""
        words = {"closed": f"was closed on {self.closed}", "expired": f"expired on {self.expires}"}
        return f"The project {self.name} {words[self.state]}." if self.state in words else None

    @property
    def destroy_by(self) -> str:
        last = min(self.expires, self.closed or self.expires)
        return (date.fromisoformat(last) + timedelta(DAYS_TO_DESTROY)).isoformat()

    def breaches(self, requester: str, recipient: str, dataset: str | None) -> Iterator[tuple[str, str]]:
        """Each way in which a release would fall outside it today, with the cure."""
        if self.ending:
            yield self.ending, "Name an open project." if self.closed else "Ask a steward to renew the project."
        if person(recipient) != person(self.recipient):
            yield f"The project's recipient is {self.recipient}, and not {recipient}.", "Name that recipient."
        if dataset not in self.datasets:
            asked = f"the dataset {dataset}" if dataset else "a file that is not registered"
            yield f"The project covers {', '.join(self.datasets)}, and not {asked}.", "Name one as cohort.dataset."
        if self.requesters and person(requester) not in map(person, self.requesters):
            yield f"{requester} is not one of the project's requesters.", "Have one of them send the request."

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"state": self.state, "documents": [one["name"] for one in self.documents]}


def projects(home: Home) -> dict[str, Project]:
    """By name, oldest first."""
    found: dict[str, Project] = {}
    for entry in home.ledger.unedited(PROJECT_EVENTS):
        said = dict(entry.details)
        name = said.pop("project")
        if entry.event == ADDED:
            project = Project(name, **said)
        elif entry.event == CLOSED:
            project = replace(found[name], closed=entry.time[:10], closed_because=said["reason"])
        else:
            said["documents"] = [*found[name].documents, *said["documents"]]
            project = replace(found[name], **said)
        if entry.event in (ADDED, RENEWED):
            approval = {key: getattr(project, key) for key in ("approval", "approval_date", "expires")}
            approvals = (*project.approvals, approval | {"recorded": entry.time, "by": entry.actor})
            project = replace(project, approvals=approvals)
        found[name] = project
    return found


def find_project(home: Home, name: str) -> Project | None:
    return next((one for one in projects(home).values() if person(one.name) == person(name)), None)


def project_called(home: Home, name: str) -> Project:
    if project := find_project(home, name):
        return project
    raise UnknownProject(f"No project is called {name}. `poolgate project list` shows them.")
