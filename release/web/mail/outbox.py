"""The queue of letters on disk. A letter is named after its cause, so queuing it again after a crash adds nothing."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from release.custody.frozen import Damaged
from release.site.home import Home
from release.site.names import person
from release.web import store
from release.web.accounts import accounts, roles_in_force
from release.web.configuration import Options
from release.web.mail import notices
from release.web.visit import Visit

WAITING, SENT, UNDELIVERED = "mail/waiting", "mail/sent", "mail/undelivered"
STALE = timedelta(days=7)
REMEMBERED = timedelta(days=2 * max(notices.WARNING_DAYS))


class Letter(store.Stored):
    """`to` is an account's name. Its address is looked up on sending, so a corrected one takes effect."""

    to: str
    subject: str
    advice: str = ""
    path: str
    queued: datetime
    due: datetime
    attempts: int = 0


class Cursor(store.Stored):
    sequence: int


def queue_happenings(home: Home, options: Options) -> None:
    """The first run only notes where the ledger stands, so that switching mail on sends no history."""
    path = store.shelf(home, "mail") / "cursor.json"
    if (cursor := Cursor.read(path)) is None:
        Cursor(sequence=home.ledger.checkpoint().sequence).write(path)
        return
    entries = home.ledger.entries(events=[one.event for one in notices.HAPPENINGS], after=cursor.sequence)
    if not entries:
        return
    readers = [Visit(home, options, "", "", name=one.name, roles=roles_in_force(home, one)) for one in accounts(home)]
    for entry in (one for one in entries if store.now() - datetime.fromisoformat(one.time) < STALE):
        record = home.ledger.release(str(entry.release_id))
        for notice in (one for one in notices.HAPPENINGS if one.event == entry.event):
            subject, link = notice.words.format(id=record.release_id), f"/releases/{record.release_id}"
            for reader in readers:
                if notice.concerns(reader, record, entry):
                    _queue(home, entry.hash, reader.name, subject, "", link)
    Cursor(sequence=entries[-1].sequence).write(path)


def queue_expiries(home: Home) -> None:
    for notice in notices.EXPIRIES:
        for ending in notice.endings(home):
            left, subject = ending.time - store.now(), notice.words.format(id=ending.id, day=ending.time.date())
            if reached := [days for days in notices.WARNING_DAYS if -STALE < left <= timedelta(days)]:
                for name in ending.names:
                    _queue(home, f"{ending.id} {min(reached)}", name, subject, notice.advice, ending.path)


def due_letters(home: Home) -> Iterator[tuple[Path, Letter]]:
    """Oldest first. One damaged file must not stop the rest."""
    found = []
    for path in store.shelf(home, WAITING).glob("*.json"):
        with suppress(Damaged):
            if (letter := Letter.read(path)) and letter.due <= store.now():
                found.append((path, letter))
    yield from sorted(found, key=lambda pair: pair[1].queued)


def file_under(home: Home, shelf: str, path: Path, letter: Letter) -> None:
    letter.write(store.shelf(home, shelf) / path.name)
    path.unlink()


def forget_old(home: Home) -> None:
    for path in (*store.shelf(home, SENT).glob("*"), *store.shelf(home, UNDELIVERED).glob("*")):
        if store.now().timestamp() - path.stat().st_mtime > REMEMBERED.total_seconds():
            path.unlink()


def _queue(home: Home, cause: str, name: str, subject: str, advice: str, path: str) -> None:
    key, now = f"{cause} {subject} {person(name)}", store.now()
    if not any(store.place(home, shelf, key).exists() for shelf in (WAITING, SENT, UNDELIVERED)):
        letter = Letter(to=name, subject=subject, advice=advice, path=path, queued=now, due=now)
        letter.write(store.place(home, WAITING, key))
