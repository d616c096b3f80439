"""Destruction that is due or confirmed, and incidents."""

from typing import Any

from release.custody.publish import holding
from release.custody.refusal import NotAllowed
from release.site.governance import given, vault
from release.site.governance.given import Day, Handed, checked_day, checked_text, handed_in
from release.site.governance.projects import projects
from release.site.home import Home
from release.site.ledger.aftermath import Sequel
from release.site.ledger.records import OUT, Record, records


def confirm_destruction(
    home: Home, actor: str | None, release_id: str, confirmed_by: str, on: Day | None, evidence: Handed | None
) -> Record:
    said: dict[str, Any] = {
        "confirmed_by": checked_text(confirmed_by, "the name of who confirmed it", needed=True, most=200),
        "destroyed_on": checked_day(on or given.today(), "the day of destruction", past=True),
    }
    release_id, file = home.ledger.release(release_id).release_id, evidence and handed_in(evidence)
    with holding(home, release_id):
        record = records(home.ledger.history())[release_id]
        if record.state not in OUT:
            raise NotAllowed(f"{release_id} is {record.state}, so the recipient has nothing to destroy.")
        if said["destroyed_on"] < str(record.decided)[:10]:
            raise NotAllowed(f"{release_id} was released on {record.decided_on}, after that day. Check the date.")
        said["evidence"] = {"name": file.name, "sealed": vault.put(home, file.data)} if file else None
        if (done := record.destruction) is None:
            home.ledger.append(Sequel.DESTROYED, release_id=release_id, actor=actor, details=said)
        elif any(getattr(done, key) != value for key, value in said.items()):
            raise NotAllowed(f"{done.confirmed_by} has already confirmed that {release_id} was destroyed.")
    return home.ledger.release(release_id)


def record_incident(home: Home, actor: str | None, release_id: str, description: str, on: Day | None) -> Record:
    said = {
        "description": checked_text(description, "a description", needed=True),
        "occurred_on": checked_day(on or given.today(), "the day of the incident", past=True),
    }
    release_id = home.ledger.release(release_id).release_id
    with holding(home, release_id):
        known = records(home.ledger.history())[release_id].incidents
        if not any(said.items() <= vars(one).items() for one in known):
            details = said | {"reviewers_only": True}  # It may concern the requester.
            home.ledger.append(Sequel.INCIDENT, release_id=release_id, actor=actor, details=details)
    return home.ledger.release(release_id)


def destructions_due(home: Home) -> list[dict[str, Any]]:
    """Every release that was recalled, or whose project has ended, with no confirmation yet. Soonest first."""
    ended = {name: one for name, one in projects(home).items() if one.ending}
    found = []
    for record in records(home.ledger.history()).values():
        causes = [(record.recall.destroy_by, "recalled")] if record.recall else []
        if project := ended.get(record.project or ""):
            causes.append((project.destroy_by, f"project {project.state}"))
        if causes and record.state in OUT and record.destruction is None:
            due, because = min(causes)
            about = {key: getattr(record, key) for key in ("release_id", "title", "recipient", "project")}
            found.append(about | {"because": because, "due": due, "overdue": due < given.today().isoformat()})
    return sorted(found, key=lambda one: one["due"])
