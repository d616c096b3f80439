"""Carrying one job through the engine. It may be cut off at any point, and is then simply started again."""

import logging
from contextlib import nullcontext, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

from estimators.core.errors import InputError
from release import engine
from release.custody.lodge import resume
from release.custody.packing import request_key
from release.intake.draft import draft_request
from release.intake.policies import policy_in_force
from release.intake.stewarded import NARROWING, as_stewarded
from release.reading.documents import parse_document
from release.reading.survey import survey
from release.reading.table import read_table
from release.site.governance.datasets import dataset_called
from release.site.home import Home
from release.web.conversation.lineage import link
from release.web.housekeeping import settle
from release.web.jobs import Column, Job, Stage, Survey, job_folder
from release.web.problems import explain
from release.web.releases import for_requester
from release.web.submitting import reading_of, request_of, section
from release.web.unseen import problem_unseen
from release.web.uploads import check_unpacked

MOST_ATTEMPTS = 3
GAVE_UP = (
    f"The check was cut off {MOST_ATTEMPTS} times, perhaps for lack of memory. Nothing was released. "
    "Send it again with fewer columns, or tell the site's administrator."
)
log = logging.getLogger("poolgate")


class Run:
    """One attempt at a job, by a worker that holds its lock."""

    def __init__(self, home: Home, job: Job) -> None:
        self.home, self.job, self.folder = home, job, job_folder(home, job.id)

    def finish(self) -> None:
        """While the ledger cannot say whether a release was made, this raises, and the job stays in the queue."""
        if self._finds_release():
            return
        if self.job.attempts >= MOST_ATTEMPTS:
            self._save(stage=Stage.DRAFT, problem=GAVE_UP)
            return
        self._save(stage=Stage.RUNNING, attempts=self.job.attempts + 1, steps=())
        try:
            self._carry_out()
        except Exception as error:
            if not isinstance(error, InputError):
                log.exception("Request %s met a fault.", self.job.id)
            if self.job.is_busy and not self._finds_release():
                self._stop(explain(self.home, error)[1])

    def _stop(self, problem: str) -> None:
        withheld = None
        if name := self.job.dataset:  # Even a failure tells something of the rows, so it is recorded as a check is.
            self.home.ledger.append("request-stopped", actor=self.job.owner, details={"dataset": name})
            filtered = any(map(section(self.job.document, "cohort").get, NARROWING))
            withheld, problem = problem, problem_unseen(problem, dataset_called(self.home, name), filtered)
        self._save(stage=Stage.DRAFT, problem=problem, withheld=withheld)

    def _carry_out(self) -> None:
        for name in self.job.files.values():
            check_unpacked(Path(name).name, self.folder / name, self.job.unpacked_bytes)
        if self.job.survey is None:
            # The engine reads only the columns that it needs, so it may well manage a file that cannot be described.
            with nullcontext() if self.job.task == "read" else suppress(InputError):
                self._survey()
        if self.job.task == "read":
            self._save(stage=Stage.DRAFT)
        elif self.job.task == "check":
            self._check()
        else:
            self._release()

    def _survey(self) -> None:
        self._step("Describing the columns")
        options = reading_of(self.job)
        table = read_table(self.folder / self.job.files["cohort"], None, options)
        profiles, document = survey(table), self.job.document
        if "covariates" not in (given := section(document, "cohort")):
            guessed = parse_document(draft_request(table.name, len(table), profiles, options), "The draft").data
            cohort = {key: value for key, value in guessed["cohort"].items() if value is not None}
            document = {"design": guessed["design"], **document, "cohort": cohort | given}
        columns = [Column(**asdict(profile)) for profile in profiles]
        self._save(survey=Survey(rows=len(table), columns=columns, notes=list(table.notes)), document=document)

    def _check(self) -> None:
        decision = engine.check(request_of(self.job), self.folder, self.home, self._step)
        told = for_requester(self.home, decision.to_dict(), self.job.dataset)
        self._save(stage=Stage.DRAFT, checked={"verdict": decision.verdict, **told})

    def _release(self) -> None:
        request = as_stewarded(request_of(self.job), self.home)
        policy = policy_in_force(request.policy, self.folder, self.home.floor_policy)[0]
        # The key is kept first, because a restore or a new floor would change it, and hide the release made under it.
        self._save(keys=(*self.job.keys, request_key(self.home.key, request, self.folder, policy)))
        self._decided(str(engine.release(request, self.folder, self.home, None, self._step).release_id))

    def _finds_release(self) -> bool:
        """Whether an attempt got as far as the ledger. Starting the engine again would then release twice."""
        for record in self.home.ledger.releases() if self.job.keys else ():
            if record.request_key in self.job.keys and record.release_id not in self.job.releases:
                resume(self.home, record.request_key, None)
                self._decided(record.release_id)
                return True
        return False

    def _decided(self, release_id: str) -> None:
        if self.job.releases and self.job.releases[-1] != release_id:
            link(self.home, self.job.releases[-1], release_id)
        self._save(stage=Stage.DECIDED, releases=(*self.job.releases, release_id), problem=None)
        settle(self.home, self.job)

    def _step(self, step: str) -> None:
        self._save(steps=(*self.job.steps, step))

    def _save(self, **changes: Any) -> None:
        self.job = self.job.saved(self.home, **changes)
