"""Which releases go into an archive."""

from collections.abc import Sequence
from datetime import date

from estimators.core.errors import InputError
from release.site.home import Home
from release.site.ledger.records import Record, State


def decided(
    home: Home, release_ids: Sequence[str] = (), since: date | None = None, until: date | None = None
) -> list[Record]:
    """The releases with these ids, else all that were decided in the period, both of its days included (UTC)."""
    if release_ids and (since or until):
        raise InputError("Name releases or a period, and not both.")
    if since and until and since > until:
        raise InputError(f"The period starts on {since}, after it ends on {until}.")
    named = {record.release_id: record for record in map(home.ledger.release, release_ids)}
    for record in named.values():
        if record.state is State.PENDING:
            raise InputError(f"{record.release_id} awaits sign-off. Archive it once it is decided.")
    found = list(named.values()) or [
        record
        for record in home.ledger.releases()
        if (day := record.decided_on) and (since or day) <= day <= (until or day)
    ]
    if not found:
        raise InputError("Nothing was decided in that period. `poolgate ledger list` shows the dates.")
    return found
