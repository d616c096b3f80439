"""A request as the service holds it, from upload to decision. The files on disk are the queue."""

import re
import shutil
from contextlib import suppress
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Any, Literal, Self

from filelock import BaseFileLock, FileLock
from pydantic import BaseModel, Field

from release.custody.frozen import Damaged
from release.site.home import Home
from release.site.ledger.records import State
from release.web import store

JOB_ID = re.compile(r"[0-9a-f]{16}")
REVISABLE = (State.REFUSED, State.RETURNED, State.WITHDRAWN)
Task = Literal["read", "check", "submit"]


class Stage(StrEnum):
    DRAFT = "draft"
    QUEUED = "queued"
    RUNNING = "running"
    DECIDED = "decided"


class Column(BaseModel):
    name: str
    kind: str
    distinct: int | None = Field(description="A registered dataset gives no count.")
    missing: int | None
    identifier: str | None = Field(description="Why the column looks like a direct identifier.")
    problem: str | None = Field(description="What would stop it being a covariate.")
    declared: list[str] = Field(default_factory=list, description="What its steward has declared of it.")


class Survey(BaseModel):
    rows: int | None
    columns: list[Column]
    notes: list[str]


class Job(store.Stored):
    """`files` are relative to the job's folder. `keys` are the request keys under which the engine was started.

    With a `dataset` its owner does not hold the rows, and `withheld` is the problem in words that only a steward sees.
    """

    id: str
    owner: str
    changed: datetime
    stage: Stage = Stage.DRAFT
    task: Task = "read"
    files: dict[str, str] = Field(default_factory=dict)
    document: dict[str, Any] = Field(default_factory=dict)
    unpacked_bytes: int = 0
    survey: Survey | None = None
    steps: tuple[str, ...] = ()
    problem: str | None = None
    checked: dict[str, Any] | None = None
    attempts: int = 0
    keys: tuple[str, ...] = ()
    releases: tuple[str, ...] = ()
    dataset: str | None = None
    withheld: str | None = None

    @property
    def has_cohort(self) -> bool:
        return bool(self.files or self.dataset)

    @property
    def is_busy(self) -> bool:
        return self.stage in (Stage.QUEUED, Stage.RUNNING)

    @property
    def release_id(self) -> str | None:
        return self.releases[-1] if self.stage is Stage.DECIDED else None

    @property
    def names(self) -> dict[str, str]:
        uploaded = {part: path.rpartition("/")[2] for part, path in self.files.items()}
        return {"cohort": self.dataset} if self.dataset else uploaded

    @property
    def title(self) -> str:
        return str(self.document.get("title") or self.names.get("cohort", "Request"))

    def saved(self, home: Home, **changes: Any) -> Self:
        changed = self.model_copy(update={"changed": store.now(), **changes})
        changed.write(job_folder(home, self.id) / "job.json")
        return changed


def job_folder(home: Home, job_id: str) -> Path:
    return store.shelf(home, "requests") / job_id


def holding(home: Home, job_id: str, seconds: float) -> BaseFileLock:
    """Whoever changes a job holds this. It ends with its process, which is how a dead worker's job comes free."""
    return FileLock(job_folder(home, job_id) / "lock", timeout=seconds, mode=0o600)


def find_job(home: Home, job_id: str) -> Job | None:
    return Job.read(job_folder(home, job_id) / "job.json") if JOB_ID.fullmatch(job_id) else None


def all_jobs(home: Home) -> list[Job]:
    """Oldest first. One damaged file must not stop everybody's work."""
    found = []
    for folder in store.shelf(home, "requests").glob("*"):
        with suppress(Damaged):
            found.append(find_job(home, folder.name))
    return sorted(filter(None, found), key=lambda job: job.changed)


def delete_job(home: Home, job_id: str) -> None:
    (job_folder(home, job_id) / "job.json").unlink(missing_ok=True)
    shutil.rmtree(job_folder(home, job_id), ignore_errors=True)
