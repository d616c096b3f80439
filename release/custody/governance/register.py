"""The data use register, for the public: one line for each project from which data has left.

It names no requester, release or patient, and holds no count of people.
"""

import csv
import io
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from audit.findings import counted
from audit.tables.cell_guard import guard
from release.site.governance.given import today
from release.site.governance.projects import projects
from release.site.home import Home
from release.site.ledger.records import OUT, Record, records

FIELDS = {
    "organisation": "Organisation",
    "project_title": "Project title",
    "lay_summary": "Lay summary",
    "public_benefit": "Public benefit",
    "approval_date": "Approval date",
    "datasets": "Datasets",
    "access_type": "Access type",
    "project_id": "Project",
    "legal_basis": "Legal basis",
    "expires": "Expires",
    "status": "Status",
    "releases": "Releases",
    "recalled": "Recalled",
    "last_release": "Last release",
}
NEEDED = ("lay_summary", "public_benefit", "approval_date")


@dataclass(frozen=True)
class Register:
    """`outside` counts the releases under no project, whose titles were not written for the public."""

    site: str
    uses: list[dict[str, Any]]
    outside: int

    @property
    def gaps(self) -> list[str]:
        gaps = {one["project_id"]: [FIELDS[key].lower() for key in NEEDED if not one[key]] for one in self.uses}
        return [f"The project {name} has no {' or '.join(keys)}." for name, keys in gaps.items() if keys]

    @property
    def notes(self) -> list[str]:
        notes = self.gaps
        cure = ["`poolgate project describe` fills these in."] if notes else []
        unlisted = f"{counted(self.outside, 'release')} under no project cannot be listed."
        return [*notes, *cure, *([unlisted] if self.outside else [])]

    def to_csv(self) -> bytes:
        writer = csv.writer(text := io.StringIO())
        writer.writerows([FIELDS, *([guard(str(one[key])) for key in FIELDS] for one in self.uses)])
        return text.getvalue().encode()

    def to_html(self) -> bytes:
        """One file that loads nothing, for the site's own web site."""
        from release.report.environment import environment

        page = environment().get_template("register/page.html")
        return page.render(register=self, labels=FIELDS, day=today()).encode()


def register(home: Home) -> Register:
    out: dict[str | None, list[Record]] = defaultdict(list)
    for record in records(home.ledger.history()).values():
        if record.state in OUT:
            out[record.project].append(record)
    uses = [
        {
            "organisation": project.recipient,
            "project_title": project.title,
            "lay_summary": project.lay_summary,
            "public_benefit": project.public_benefit,
            "approval_date": project.approval_date or "",
            "datasets": "; ".join(sorted({str(one.dataset) for one in out[name]})),
            "access_type": "Release",
            "project_id": name,
            "legal_basis": project.legal_basis,
            "expires": project.expires,
            "status": project.state,
            "releases": len(out[name]),
            "recalled": sum(one.recall is not None for one in out[name]),
            "last_release": max(str(one.decided) for one in out[name])[:10],
        }
        for name, project in projects(home).items()
        if out[name]
    ]
    return Register(home.site, uses, len(out[None]))
