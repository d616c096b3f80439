"""The ways in which the service says no, and the status that each one gets."""

import os
from collections.abc import Mapping

from starlette.exceptions import HTTPException

from estimators.core.errors import InputError
from release.custody.frozen import Damaged
from release.custody.refusal import NotAllowed
from release.site.home import Home
from release.site.keys import WrongPassphrase
from release.site.ledger.entries import LedgerError

FAULT = "The service met a fault. Its log has the cause: tell the site's administrator."
# The first match counts, so subclasses of InputError come before it.
STATUSES: Mapping[type[Exception], int] = {
    WrongPassphrase: 403,
    LedgerError: 503,
    Damaged: 503,
    NotAllowed: 409,
    InputError: 422,
}
EXPECTED = (HTTPException, NotAllowed, InputError)


class Invalid(InputError):
    """A request that does not hold together. `problems` is keyed by setting, such as cohort.time."""

    def __init__(self, problems: Mapping[str, str]) -> None:
        super().__init__("\n".join(f"{key}: {problem}" if key else problem for key, problem in problems.items()))
        self.problems = problems


def explain(home: Home, error: Exception) -> tuple[int, str]:
    """The status and the words for a visitor, who is not told where the home is."""
    if isinstance(error, HTTPException):
        return error.status_code, error.detail
    for kind, status in STATUSES.items():
        if isinstance(error, kind):
            return status, without_paths(home, str(error))
    return 500, FAULT


def without_paths(home: Home, message: str) -> str:
    return message.replace(f" {home.ledger.database}", "").replace(f"{home.root.absolute()}{os.sep}", "")
