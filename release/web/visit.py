"""Who is asking, and what they may see of a release."""

from dataclasses import dataclass, field
from typing import Annotated

from fastapi import Depends, Request
from starlette.datastructures import FormData

from release.site.home import Home
from release.site.ledger.records import Record
from release.site.names import person
from release.site.storage import sha256
from release.web.accounts import Role
from release.web.configuration import Options
from release.web.sessions import Owed


@dataclass(frozen=True)
class Visit:
    """`name` is empty for someone who is not signed in. `token` is what their cookie or header holds.

    Until they have given the second factor that is `owed`, they have a name and no roles.
    """

    home: Home
    options: Options
    address: str
    path: str
    token: str = field(default="", repr=False)
    name: str = ""
    roles: frozenset[Role] = frozenset()
    owed: Owed | None = None
    proved: bool = False
    form: FormData = field(default_factory=FormData, repr=False)

    @property
    def csrf(self) -> str:
        return sha256(f"csrf {self.token}".encode())

    def said(self, key: str) -> str:
        """A field of the posted form."""
        return next(iter(self.all_said(key)), "")

    def all_said(self, key: str) -> list[str]:
        return [value.replace("\r\n", "\n") for value in self.form.getlist(key) if isinstance(value, str)]

    def is_called(self, name: str) -> bool:
        return person(name) == person(self.name)

    def requested(self, record: Record) -> bool:
        return Role.REQUESTER in self.roles and self.is_called(record.requester)

    def reviews(self, record: Record) -> bool:
        """Towards their own request, a reviewer is only a requester."""
        return Role.REVIEWER in self.roles and not self.is_called(record.requester)

    def sees(self, record: Record) -> bool:
        return self.requested(record) or bool(self.roles & {Role.REVIEWER, Role.ARCHIVIST, Role.STEWARD})

    def record(self, event: str, what: str, release_id: str | None = None) -> None:
        """Call this before answering: what cannot be recorded is not shown."""
        self.home.ledger.append(event, release_id=release_id, actor=self.name, details={"what": what})


async def _admitted(request: Request) -> Visit:
    visit: Visit = request.state.visit
    return visit


Visiting = Annotated[Visit, Depends(_admitted)]
