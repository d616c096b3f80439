"""Deleting what is no longer needed. Above all, a cohort is kept only while its request could be sent again."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from filelock import Timeout

from release.site.home import Home
from release.site.ledger.records import State
from release.web import store
from release.web.jobs import REVISABLE, Job, all_jobs, delete_job, find_job, holding, job_folder
from release.web.sessions import LONGEST
from release.web.uploads import remove_others

KEPT_FOR = timedelta(days=14)


def tidy(home: Home) -> None:
    tidy_jobs(home, all_jobs(home))
    for folder in store.shelf(home, "requests").glob("*"):
        if not (folder / "job.json").exists() and _is_stale(folder):  # An upload that was cut off.
            delete_job(home, folder.name)
    for path in (*store.shelf(home, "sessions").glob("*"), *store.shelf(home, "failures").glob("*")):
        if _is_stale(path):
            path.unlink(missing_ok=True)


def tidy_jobs(home: Home, jobs: Iterable[Job]) -> None:
    for seen in jobs:
        with suppress(Timeout), holding(home, seen.id, 0):
            if (job := find_job(home, seen.id)) and not job.is_busy:
                settle(home, job)


def settle(home: Home, job: Job) -> None:
    """The caller holds the job's lock."""
    record = home.ledger.release(job.release_id) if job.release_id and job.has_cohort else None
    if record and record.state is State.PENDING:
        return
    last = max(job.changed, datetime.fromisoformat(record.decided)) if record and record.decided else job.changed
    if store.now() - last > KEPT_FOR:
        delete_job(home, job.id)
        return
    if record and record.state not in REVISABLE:
        job = job.saved(home, files={}, survey=None, dataset=None)
    remove_others(job_folder(home, job.id), job.files.values())


def _is_stale(path: Path) -> bool:
    with suppress(FileNotFoundError):
        return store.now().timestamp() - path.stat().st_mtime > LONGEST.total_seconds()
    return False
