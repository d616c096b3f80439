"""A site's governance from Python. The commands and the service call this too, so all three give the same JSON."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from release.custody.governance import aftercare, recalling
from release.custody.governance.register import register
from release.site.governance import datasets, project_acts, projects, requirements
from release.site.governance.given import Day, Handed
from release.site.home import Home
from release.site.names import checked_name

Document = dict[str, Any]
Names = Sequence[str]


class Steward:
    """Datasets, objections, projects and what follows a release. The ledger records each act under `name`.

    Bad input raises InputError, and an act that the state of things rules out raises NotAllowed.
    """

    def __init__(self, home: str | PathLike[str] | Home | None = None, *, name: str | None = None) -> None:
        self._home = home if isinstance(home, Home) else Home.open(None if home is None else Path(home))
        self._name = None if name is None else checked_name(name, "The name of who is acting")

    def add_dataset(
        self,
        name: str,
        file: Handed | None = None,
        *,
        id: str | None = None,
        quasi_identifiers: Names | None = None,
        sensitive: Names | None = None,
        never: Names | None = None,
        description: str | None = None,
        reading: Mapping[str, Any] | None = None,
        intervals: bool | None = None,
    ) -> Document:
        """Register a cohort, or a new version of one, in which whatever is left out stays as it was."""
        from release.intake.registering import add_dataset

        given = {"quasi_identifiers": quasi_identifiers, "sensitive": sensitive, "never": never}
        lists = {key: None if names is None else _names(names) for key, names in given.items()}
        return add_dataset(self._home, self._name, name, file, id, lists, description, reading, intervals).to_json()

    def datasets(self) -> list[Document]:
        return [one.to_json() for one in datasets.datasets(self._home)]

    def exclude(self, dataset: str, file: Handed, *, reading: Mapping[str, Any] | None = None) -> Document:
        """Keep the people in a file out of every later release, and list the earlier ones that drew on them."""
        from release.custody.governance.cover import cover_for
        from release.custody.governance.disclosures import of_objectors
        from release.intake.registering import exclude

        return of_objectors(self._home, exclude(self._home, self._name, dataset, file, reading, cover_for))

    def person(self, id: str | int, dataset: str) -> Document:
        """Every release that drew on this person. The ledger notes the search, and not who was sought."""
        from release.custody.governance.disclosures import of_person

        return of_person(self._home, self._name, str(id), dataset)

    def add_project(
        self,
        name: str,
        *,
        recipient: str,
        datasets: Names,
        approval: str,
        expires: Day,
        approval_date: Day | None = None,
        title: str = "",
        legal_basis: str = "",
        lay_summary: str = "",
        public_benefit: str = "",
        terms: str = "",
        requesters: Names = (),
        documents: Sequence[Handed] = (),
    ) -> Document:
        said = {"title": title, "legal_basis": legal_basis, "lay_summary": lay_summary}
        return project_acts.add_project(
            self._home, self._name, name, said | {"public_benefit": public_benefit}, recipient=recipient,
            datasets=_names(datasets), approval=approval, expires=expires, approval_date=approval_date, terms=terms,
            requesters=_names(requesters), documents=documents,
        ).to_json()  # fmt: skip

    def projects(self) -> list[Document]:
        return [one.to_json() for one in projects.projects(self._home).values()]

    def describe_project(
        self,
        name: str,
        *,
        title: str = "",
        legal_basis: str = "",
        lay_summary: str = "",
        public_benefit: str = "",
        approval_date: Day | None = None,
        documents: Sequence[Handed] = (),
    ) -> Document:
        """Fill in or correct what the register says, and attach documents. What may go to whom cannot be changed."""
        said = {"title": title, "legal_basis": legal_basis, "lay_summary": lay_summary}
        said["public_benefit"] = public_benefit
        return project_acts.describe_project(self._home, self._name, name, said, approval_date, documents).to_json()

    def renew_project(self, name: str, *, expires: Day, approval: str, approval_date: Day | None = None) -> Document:
        return project_acts.renew_project(self._home, self._name, name, expires, approval, approval_date).to_json()

    def close_project(self, name: str, *, reason: str) -> Document:
        return project_acts.close_project(self._home, self._name, name, reason).to_json()

    def recall(
        self,
        release_id: str,
        *,
        passphrase: str,
        reason: str,
        destroy_by: Day | None = None,
        out: str | PathLike[str] | None = None,
    ) -> Document:
        """`name` must be a reviewer's. `notice` is the signed PDF for the recipient: at `out`, else in the home."""
        home, place = self._home, None if out is None else Path(out).absolute()
        record = recalling.recall(home, release_id, self._name or "Nobody", passphrase, reason, destroy_by, place)
        return record.to_json() | {"notice": str(place or recalling.notice_path(home, record))}

    def confirm_destruction(
        self, release_id: str, *, confirmed_by: str, on: Day | None = None, evidence: Handed | None = None
    ) -> Document:
        return aftercare.confirm_destruction(self._home, self._name, release_id, confirmed_by, on, evidence).to_json()

    def record_incident(self, release_id: str, *, description: str, on: Day | None = None) -> Document:
        return aftercare.record_incident(self._home, self._name, release_id, description, on).to_json()

    def destructions_due(self) -> list[Document]:
        """What recipients have yet to confirm destroyed, after a recall or a project's end. Some are `overdue`."""
        return aftercare.destructions_due(self._home)

    def register(self) -> list[Document]:
        """The lines of the data use register."""
        return register(self._home).uses

    def require(self, *, signoff: Names | None = None, project: bool | None = None) -> Document:
        """Ask these of every release, whatever its policy says. With neither, it only tells what is asked."""
        roles = None if signoff is None else _names(signoff)
        found = requirements.require(self._home, self._name, roles, project)
        return {"signoff": [*found.signoff], "project": found.project}


def _names(names: Names) -> Names:
    return [names] if isinstance(names, str) else names
