"""A limit on wrong guesses at a password or passphrase. It is kept in the home, so a restart does not lift it."""

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime, timedelta

from starlette.exceptions import HTTPException

from release.site.home import Home
from release.site.keys import WrongPassphrase
from release.web import store

WINDOW = timedelta(minutes=15)
FOR_A_NAME, FOR_AN_ADDRESS = 5, 50


class Failures(store.Stored):
    times: tuple[datetime, ...]


@contextmanager
def throttled(home: Home, lock: str, limits: Mapping[str, int]) -> Iterator[None]:
    """Count a WrongPassphrase against each key. Guesses under one `lock` take turns, so none slips past the count."""
    _refuse_past(home, limits)  # Also before the lock, so that a flood does not queue for it.
    with home.ledger.lock(f"guess {lock}"):
        _refuse_past(home, limits)
        try:
            yield
        except WrongPassphrase:
            for key in limits:
                Failures(times=(*_recent(home, key), store.now())).write(store.place(home, "failures", key))
            raise


def forgive(home: Home, key: str) -> None:
    store.place(home, "failures", key).unlink(missing_ok=True)


def _refuse_past(home: Home, limits: Mapping[str, int]) -> None:
    for key, most in limits.items():
        if len(times := _recent(home, key)) >= most:
            seconds = math.ceil((times[-most] + WINDOW - store.now()).total_seconds())
            words = f"There have been too many wrong tries. Try again in {math.ceil(seconds / 60)} min."
            raise HTTPException(429, words, {"Retry-After": str(seconds)})


def _recent(home: Home, key: str) -> list[datetime]:
    failures = Failures.read(store.place(home, "failures", key))
    return [time for time in failures.times if store.now() - time < WINDOW] if failures else []
