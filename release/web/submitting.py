"""What a requester does: start a request, change it, send it to the workers, or discard it."""

import json
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from filelock import Timeout
from pydantic import ValidationError
from starlette.exceptions import HTTPException

from estimators.core.errors import InputError
from release.custody.refusal import NotAllowed
from release.intake.policies import policy_bytes
from release.intake.request import Request
from release.intake.stewarded import as_stewarded
from release.reading.complaints import complaints
from release.reading.options import ReadOptions
from release.site.governance.datasets import dataset_called
from release.site.ledger.entries import UNSTORABLE, LedgerError
from release.site.names import person
from release.site.storage import make_folder, write_file
from release.web import store, uploads
from release.web.jobs import REVISABLE, Job, Stage, Task, all_jobs, delete_job, find_job, holding, job_folder
from release.web.offered import chosen_policy
from release.web.problems import Invalid
from release.web.unseen import survey_unseen
from release.web.uploads import Upload
from release.web.visit import Visit

POLICY_FILE = "chosen-policy.yaml"
MOST_OPEN = 100
BUSY = "This request is being checked. Wait for that to end."


def own_jobs(visit: Visit) -> list[Job]:
    return [job for job in reversed(all_jobs(visit.home)) if visit.is_called(job.owner)]


def own_job(visit: Visit, job_id: str) -> Job:
    job = find_job(visit.home, job_id)
    if job is None or not visit.is_called(job.owner):
        raise HTTPException(404, "You have no such request. One that was left unchanged for long has been deleted.")
    return job


def start(visit: Visit, files: Mapping[str, Upload], document: dict[str, Any], task: Task) -> Job:
    named = None if "cohort" in files else section(document, "cohort").get("dataset")
    if "cohort" not in files and not named:
        raise Invalid({"": "Choose the cohort's file, or name a registered dataset."})
    if sum(job.has_cohort for job in own_jobs(visit)) >= MOST_OPEN:
        raise NotAllowed(f"You have {MOST_OPEN} open requests, which is the limit. Discard some.")
    job = Job(id=secrets.token_hex(8), owner=visit.name, changed=store.now())
    if named:
        job = job.model_copy(update={"dataset": dataset_called(visit.home, str(named)).name})
    make_folder(job_folder(visit.home, job.id))
    try:
        return _queued(visit, _changed(visit, job, files, document), task)
    except BaseException:
        delete_job(visit.home, job.id)
        raise


def change(visit: Visit, job_id: str, files: Mapping[str, Upload | None], document: dict[str, Any], task: Task) -> Job:
    """A file that is None is removed. An invalid request is kept as a draft, so that nothing typed is lost."""
    with _idle(visit, job_id) as job:
        if not can_change(visit, job):
            raise NotAllowed("Only a draft, or a refused, returned or withdrawn request, can be changed.")
        job = _changed(visit, job, files, document).saved(visit.home)
        uploads.remove_others(job_folder(visit.home, job.id), job.files.values())
        return _queued(visit, job, task)


def discard(visit: Visit, job_id: str) -> None:
    with _idle(visit, job_id):
        delete_job(visit.home, job_id)


def can_change(visit: Visit, job: Job) -> bool:
    if job.release_id is None:
        return not job.is_busy
    return job.has_cohort and visit.home.ledger.release(job.release_id).state in REVISABLE


def section(document: Mapping[str, Any], key: str) -> dict[str, Any]:
    found = document.get(key)
    return found if isinstance(found, dict) else {}


def request_of(job: Job) -> Request:
    """Whatever the document says, the requester is the account and every path is the service's own."""
    document = job.document | {"requester": job.owner, "policy": POLICY_FILE}
    cohort = {key: value for key, value in section(document, "cohort").items() if key != "file"}
    document["cohort"] = cohort | ({"dataset": job.dataset} if job.dataset else {"file": job.files["cohort"]})
    if "extract" in job.files:
        paths = {"file": job.files["extract"], "members": job.files.get("members")}
        document["extract"] = section(document, "extract") | paths
    elif document.get("extract") or "members" in job.files:
        raise Invalid({"extract": "upload the extract that was made elsewhere."})
    try:
        return Request.model_validate(document)
    except ValidationError as error:
        raise _invalid(complaints(error, Request, document)) from None


class _Reading(ReadOptions):
    """A subclass words its messages as a request's keys."""


def reading_of(job: Job) -> ReadOptions:
    given = _reading(job.document)
    try:
        return _Reading.model_validate(given)
    except ValidationError as error:
        found = complaints(error, _Reading, given)
        raise _invalid({("cohort", *path): problem for path, problem in found.items()}) from None


@contextmanager
def _idle(visit: Visit, job_id: str) -> Iterator[Job]:
    if own_job(visit, job_id).is_busy:
        raise NotAllowed(BUSY)
    try:
        with holding(visit.home, job_id, 10):
            if (job := own_job(visit, job_id)).is_busy:
                raise NotAllowed(BUSY)
            yield job
    except Timeout:
        raise NotAllowed(BUSY) from None


def _changed(visit: Visit, job: Job, files: Mapping[str, Upload | None], document: dict[str, Any]) -> Job:
    if UNSTORABLE.search(json.dumps(document, ensure_ascii=False)):
        raise Invalid({"": "The request has an escape that is no character. Remove it."})
    if job.dataset and any(files.values()):
        # The audit of an extract made elsewhere would tell its sender whether their guesses at people's rows are true.
        raise Invalid({"": "A request on a registered dataset takes no file. Its extract is built here."})
    folder = job_folder(visit.home, job.id)
    kept = {part: path for part, path in job.files.items() if part not in files}
    kept |= {part: uploads.keep(folder, upload) for part, upload in files.items() if upload}
    is_same_table = "cohort" not in files and _reading(document) == _reading(job.document)
    changes = {"files": kept, "document": document, "survey": job.survey if is_same_table else None}
    if job.dataset:
        changes["survey"] = survey_unseen(dataset_called(visit.home, job.dataset))
    return job.model_copy(update={**changes, "stage": Stage.DRAFT, "problem": None, "withheld": None, "checked": None})


def _queued(visit: Visit, job: Job, task: Task) -> Job:
    reading_of(job)
    if task != "read":
        _check_stewarded(visit, job)
        policy = chosen_policy(visit.home, visit.options, str(job.document.get("policy")))
        write_file(job_folder(visit.home, job.id) / POLICY_FILE, policy_bytes(policy))
    fresh = {"steps": (), "attempts": 0, "keys": (), "unpacked_bytes": visit.options.unpacked_bytes}
    return job.saved(visit.home, stage=Stage.QUEUED, task=task, **fresh)


def _check_stewarded(visit: Visit, job: Job) -> None:
    """No row is read yet, so what is wrong can be said in full."""
    request = request_of(job)
    if job.dataset and person(str(section(job.document, "cohort").get("dataset", job.dataset))) != person(job.dataset):
        raise Invalid({"": f"This request draws on {job.dataset}. For another dataset, start a new one."})
    try:
        as_stewarded(request, visit.home)
    except LedgerError:
        raise
    except InputError as error:
        raise Invalid({"": str(error)}) from None


def _reading(document: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in section(document, "cohort").items() if key in ReadOptions.model_fields}


def _invalid(found: Mapping[Any, str]) -> Invalid:
    return Invalid({".".join(map(str, path)): problem for path, problem in found.items()})
