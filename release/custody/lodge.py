"""Sign, record, publish: in that order, so that no data is ever out without its ledger entry."""

import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from estimators.core.errors import InputError
from release.custody.frozen import freeze
from release.custody.press import all_certified
from release.custody.publish import finish, holding, marker
from release.custody.submission import Outcome, Submission
from release.signing.manifest import POLICY, REPORT, Edition, Manifest
from release.site.home import Home
from release.site.ledger.book import Draft
from release.site.ledger.entries import Event, LedgerError, now
from release.site.ledger.records import Record, State, records
from release.site.storage import check_destination, digests, write_file

DESCRIBED = ("title", "purpose", "requester", "recipient", "policy", "design", "roles", "failed", "related", "cohort")
GOVERNED = ("dataset", "dataset_version", "project", "columns")


def lodge(home: Home, submission: Submission, out: Path | None) -> Outcome:
    """Decide a submission. With no `out`, released data stays in the home, to be downloaded."""
    out = out and out.absolute()
    with home.ledger.lock(f"destination {out.resolve() if out else submission.request_key}"):
        if earlier := resume(home, submission.request_key, out):  # The same command, run twice at once.
            return earlier
        _sweep(home)
        with holding(home, submission.release_id):
            _check_free(home, submission.release_id, out)
            unfinished = marker(home, submission.release_id, submission.request_key)
            try:
                write_file(unfinished, b"")
                record = _record(home, submission, out)
            except BaseException:
                _discard_unrecorded(home, unfinished)
                raise
            return finish(home, record, out, unfinished)


def resume(home: Home, request_key: str, out: Path | None) -> Outcome | None:
    """Finish the same command's earlier run if it died once recorded, or give the release that it left pending."""
    out = out and out.absolute()
    for earlier in home.ledger.releases():
        unfinished = marker(home, earlier.release_id, request_key)
        if earlier.request_key == request_key and _is_resumable(earlier, out, unfinished):
            with holding(home, earlier.release_id):
                record = records(home.ledger.history())[earlier.release_id]
                if _is_resumable(record, out, unfinished):
                    return finish(home, record, out, unfinished)
    return None


def _is_resumable(record: Record, out: Path | None, unfinished: Path) -> bool:
    if record.state is State.PENDING:
        return record.out == (str(out) if out else None)
    return record.state in (State.RELEASED, State.REFUSED) and unfinished.exists()


def _check_free(home: Home, release_id: str, out: Path | None) -> None:
    known = records(home.ledger.history())
    if release_id in known or home.dossier(release_id).exists():
        raise InputError(f"The id {release_id} is already taken. Run the command again.")
    if out is not None:
        check_destination(out)
        for record in known.values():
            if record.state is State.PENDING and record.out and Path(record.out).resolve() == out.resolve():
                raise InputError(
                    f"{out} is kept for {record.release_id}, which awaits sign-off. "
                    "Withdraw that, or name another folder with --out."
                )


def _record(home: Home, submission: Submission, out: Path | None) -> Record:
    release_id, passed = submission.release_id, submission.passed and not submission.failed
    policy = {name: data for name, data in submission.files.items() if name == POLICY}
    dossier, files = _signed(home, submission, passed, {**policy, **submission.dossier})
    for name, data in dossier.items():
        write_file(home.dossier(release_id) / name, data)
    freeze(home, release_id, files)
    details = {name: getattr(submission, name) for name in (*DESCRIBED, *GOVERNED)} | {
        "request_key": submission.request_key,
        "footprint": None,
        "files": digests(files),
        "dossier": digests(dossier),
        "out": str(out) if out and passed else None,
    }
    event = Event.REFUSED if not passed else Event.SUBMITTED if submission.roles else Event.RELEASED
    draft = Draft(event, release_id, submission.requester, details, submission.footprint if passed else None)
    return records(home.ledger.extend([draft]))[release_id]


def _signed(
    home: Home, submission: Submission, passed: bool, private: Mapping[str, bytes]
) -> tuple[dict[str, bytes], dict[str, bytes]]:
    """The dossier and the outgoing files, each with its report. A refusal's extract is never signed, nor kept."""
    editions: dict[Edition, Mapping[str, bytes]] = {"full": private}
    if passed:
        editions["outgoing"] = submission.files
    time, checkpoint = now(), home.ledger.checkpoint()
    manifests = (
        Manifest(
            release_id=submission.release_id,
            site=home.site,
            time=time,
            edition=edition,
            verdict="passed" if passed else "refused",
            requester=submission.requester,
            roles=submission.roles,
            files=digests(files),
            checkpoint=checkpoint,
        )
        for edition, files in editions.items()
    )
    reports = all_certified(home, ((submission.render(one.edition, one), one) for one in manifests))
    signed = [{**files, REPORT: report} for files, report in zip(editions.values(), reports, strict=True)]
    return signed[0], signed[1] if passed else {}


def _sweep(home: Home) -> None:
    """Delete what killed runs signed and never recorded."""
    for unfinished in home.unfinished.glob("[!.]*"):
        if not _is_recorded(home, unfinished.stem):
            with holding(home, unfinished.stem):  # A run that is still alive holds this until it has recorded.
                _discard_unrecorded(home, unfinished)


def _is_recorded(home: Home, release_id: str) -> bool:
    home.ledger.checkpoint()  # A ledger that has been cut is no proof that something was never recorded.
    return bool(home.ledger.entries(release_id=release_id, events=[Event.SUBMITTED, Event.RELEASED, Event.REFUSED]))


def _discard_unrecorded(home: Home, unfinished: Path) -> None:
    release_id = unfinished.stem
    with suppress(LedgerError, OSError):  # A commit can succeed and still report failure, so ask; if in doubt, keep.
        if not _is_recorded(home, release_id):
            shutil.rmtree(home.dossier(release_id), ignore_errors=True)
            shutil.rmtree(home.frozen(release_id), ignore_errors=True)
            unfinished.unlink(missing_ok=True)
