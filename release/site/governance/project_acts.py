"""Adding, describing, renewing and closing a project. Each is one ledger entry."""

from collections.abc import Mapping, Sequence
from typing import Any

from estimators.core.errors import InputError
from release.site.governance import vault
from release.site.governance.datasets import dataset_called
from release.site.governance.given import (
    LONGEST_TEXT,
    Day,
    Handed,
    checked_day,
    checked_handle,
    checked_text,
    governing,
    handed_in,
)
from release.site.governance.projects import (
    ADDED,
    CLOSED,
    DESCRIBED,
    RENEWED,
    TERMS,
    Project,
    find_project,
    project_called,
)
from release.site.home import Home
from release.site.names import checked_name

MOST_DOCUMENTS = 50
LONGEST_ON_PAGE_ONE, LONGEST_TERMS = 200, 600


def add_project(
    home: Home,
    actor: str | None,
    name: str,
    words: Mapping[str, str],
    *,
    recipient: str,
    datasets: Sequence[str],
    approval: str,
    expires: Day,
    approval_date: Day | None,
    terms: str,
    requesters: Sequence[str],
    documents: Sequence[Handed],
) -> Project:
    name = checked_handle(name, "A project's name")
    if not datasets:
        raise InputError("A project needs at least one dataset. `poolgate dataset list` shows them.")
    details = _approval(approval, approval_date, expires) | {
        **_checked({**words, "title": words["title"].strip() or name}),
        "recipient": checked_text(recipient, "the recipient", needed=True, most=LONGEST_ON_PAGE_ONE),
        "datasets": list(dict.fromkeys(dataset_called(home, one).name for one in datasets)),
        "terms": checked_text(terms, "the text of the terms", most=LONGEST_TERMS) or TERMS,
        "requesters": [checked_name(one, "A requester's name") for one in requesters],
    }
    with governing(home):
        present, details["documents"] = find_project(home, name), _kept(home, documents, ())
        if present is None:
            return _record(home, ADDED, actor, name, details)
        if present.closed or any(getattr(present, key) != value for key, value in details.items()):
            raise InputError(f"There is already a project {present.name}. Renew that one, or choose another name.")
        return present  # The same command, run again after a kill.


def renew_project(
    home: Home, actor: str | None, name: str, expires: Day, approval: str, approval_date: Day | None
) -> Project:
    details = _approval(approval, approval_date, expires)
    with governing(home):
        if (project := project_called(home, name)).closed:
            raise InputError(f"{project.ending} That is final: add a new project.")
        if len(project.approvals) > 1 and all(getattr(project, key) == value for key, value in details.items()):
            return project
        if details["expires"] <= project.expires:
            raise InputError(f"{project.name} already runs to {project.expires}. Name a later date, or close it.")
        return _record(home, RENEWED, actor, project.name, details | {"documents": []})


def close_project(home: Home, actor: str | None, name: str, reason: str) -> Project:
    reason = checked_text(reason, "a reason", needed=True)
    with governing(home):
        project = project_called(home, name)
        return project if project.closed else _record(home, CLOSED, actor, project.name, {"reason": reason})


def describe_project(
    home: Home,
    actor: str | None,
    name: str,
    words: Mapping[str, str],
    approval_date: Day | None,
    documents: Sequence[Handed],
) -> Project:
    """What is empty stays as it is."""
    said = {key: text for key, text in _checked(words).items() if text}
    if approval_date:
        said["approval_date"] = checked_day(approval_date, "the approval's date", past=True)
    if not (said or documents):
        raise InputError("Give something to fill in, or a document to attach.")
    with governing(home):
        project = project_called(home, name)
        changes: dict[str, Any] = {key: text for key, text in said.items() if getattr(project, key) != text}
        changes["documents"] = _kept(home, documents, project.documents)
        return _record(home, DESCRIBED, actor, project.name, changes) if any(changes.values()) else project


def _checked(words: Mapping[str, str]) -> dict[str, str]:
    most = {"title": LONGEST_ON_PAGE_ONE}
    return {
        key: checked_text(text, f"the {key.replace('_', ' ')}", most=most.get(key, LONGEST_TEXT))
        for key, text in words.items()
    }


def _approval(approval: str, approval_date: Day | None, expires: Day) -> dict[str, Any]:
    approved = checked_day(approval_date, "the approval's date", past=True) if approval_date else None
    if (last := checked_day(expires, "the expiry")) < (approved or last):
        raise InputError(f"The project would expire on {last}, before its approval of {approved}. Check both dates.")
    reference = checked_text(approval, "the approval's reference", needed=True, most=LONGEST_ON_PAGE_ONE)
    return {"approval": reference, "approval_date": approved, "expires": last}


def _kept(home: Home, documents: Sequence[Handed], present: Sequence[dict[str, str]]) -> list[dict[str, str]]:
    if len(present) + len(documents) > MOST_DOCUMENTS:
        raise InputError(f"A project takes {MOST_DOCUMENTS} documents. Join some into one.")
    files = [handed_in(one) for one in documents]
    kept = [{"name": one.name, "sealed": vault.put(home, one.data)} for one in files]
    return [one for one in kept if one not in present]


def _record(home: Home, event: str, actor: str | None, name: str, details: dict[str, Any]) -> Project:
    home.ledger.append(event, actor=actor, details={"project": name, **details})
    return project_called(home, name)
