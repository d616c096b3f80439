"""Recalling a release. It is recorded first, so that copies stop even if the notice cannot be signed just then."""

from datetime import timedelta
from pathlib import Path

from estimators.core.errors import InputError
from release.custody.frozen import read_recorded
from release.custody.press import certified
from release.custody.publish import holding, marker
from release.custody.refusal import NotAllowed
from release.report.environment import environment
from release.signing.manifest import Manifest
from release.site.governance.given import Day, checked_day, checked_text, today
from release.site.governance.projects import DAYS_TO_DESTROY
from release.site.home import Home
from release.site.ledger.aftermath import Sequel
from release.site.ledger.entries import Entry, now
from release.site.ledger.records import Record, State, records
from release.site.names import person
from release.site.reviewers import active_reviewer, unlock
from release.site.storage import check_new_file, sha256, write_file

NOTICE = "recall-notice.pdf"


def recall(
    home: Home, release_id: str, name: str, passphrase: str, reason: str, destroy_by: Day | None, out: Path | None
) -> Record:
    reason = checked_text(reason, "a reason", needed=True)
    due = checked_day(destroy_by or today() + timedelta(DAYS_TO_DESTROY), "the day for destruction")
    if due < today().isoformat():
        raise InputError(f"{due} has passed. Give the recipient a day that is still to come.")
    release_id = home.ledger.release(release_id).release_id
    with holding(home, release_id):
        history, unfinished = home.ledger.history(), marker(home, release_id, f"recall {person(name)}")
        record = records(history)[release_id]
        if record.recall is None:
            if out is not None:
                check_new_file(out, "--out")
            details = _signer(home, history, record, name, passphrase) | {"reason": reason, "destroy_by": due}
            write_file(unfinished, b"")
            home.ledger.append(Sequel.RECALLED, release_id=release_id, actor=details.pop("name"), details=details)
        elif record.recall.notice and not unfinished.exists():
            path = notice_path(home, record)
            raise NotAllowed(f"{release_id} was recalled on {record.recall.time[:10]}. Its notice is {path}")
        record = _with_notice(home, release_id)
        if out is not None and not (out.is_file() and out.read_bytes() == _notice(home, record)):
            check_new_file(out, "--out")
            write_file(out, _notice(home, record), 0o666)
        unfinished.unlink(missing_ok=True)
    return record


def notice(home: Home, record: Record) -> bytes:
    """The signed notice, which is made now if its recall was cut short."""
    if record.recall is None:
        raise NotAllowed(f"{record.release_id} has not been recalled, so it has no notice.")
    if record.recall.notice:
        return _notice(home, record)
    with holding(home, record.release_id):
        return _notice(home, _with_notice(home, record.release_id))


def notice_path(home: Home, record: Record) -> Path | None:
    return home.frozen(record.release_id) / NOTICE if record.recall and record.recall.notice else None


def _notice(home: Home, record: Record) -> bytes:
    assert record.recall and record.recall.notice
    return read_recorded(home.frozen(record.release_id) / NOTICE, record.recall.notice)


def _signer(home: Home, history: list[Entry], record: Record, name: str, passphrase: str) -> dict[str, str]:
    if record.state is not State.RELEASED:
        cure = " A reviewer can reject it." if record.state is State.PENDING else ""
        raise NotAllowed(f"{record.release_id} is {record.state}, so nothing has left to be recalled.{cure}")
    if (reviewer := active_reviewer(history, name)) is None:
        raise NotAllowed(f"{name} is not an active reviewer. `poolgate reviewer list` shows who is.")
    unlock(home, reviewer, passphrase)
    return {"name": reviewer.name, "role": reviewer.role, "certificate": reviewer.certificate}


def _with_notice(home: Home, release_id: str) -> Record:
    record = home.ledger.release(release_id)
    if record.recall and record.recall.notice:
        return record
    try:
        signed = _signed_notice(home, record)
    except InputError as error:
        cure = "Then run the same command again."
        raise InputError(f"{release_id} is recalled, but its notice is not yet signed. {error} {cure}") from error
    write_file(home.frozen(release_id) / NOTICE, signed)
    home.ledger.append(Sequel.NOTICE_SIGNED, release_id=release_id, details={"notice": sha256(signed)})
    return home.ledger.release(release_id)


def _signed_notice(home: Home, record: Record) -> bytes:
    manifest = Manifest(
        record.release_id, home.site, now(), "recall", "passed", record.requester, (), {}, home.ledger.checkpoint()
    )
    template = environment().get_template("report/recall.html")
    html = template.render(record=record, manifest=manifest, anchor=home.anchor_fingerprint)
    return certified(home, html, manifest)
