"""The processes that run checks. They are apart from the pages, so a cohort that exhausts one takes down no other."""

import logging
import multiprocessing
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.process import BaseProcess
from pathlib import Path

from filelock import Timeout

from release.site.home import Home
from release.web.housekeeping import tidy
from release.web.jobs import all_jobs, find_job, holding

POLL_SECONDS, RETRY_SECONDS, TIDY_SECONDS = 0.5, 5.0, 60.0
log = logging.getLogger("poolgate")


def work_once(home: Home) -> bool:
    """Finish one job that no living worker holds, if there is one. Someone waiting at a form goes first."""
    from release.web.tasks import Run  # Only a worker needs the engine.

    for seen in sorted((job for job in all_jobs(home) if job.is_busy), key=lambda job: job.task != "read"):
        with suppress(Timeout), holding(home, seen.id, 0):
            if (job := find_job(home, seen.id)) and job.is_busy:
                Run(Home.open(home.root), job).finish()  # The site's settings may have changed since the start.
                return True
    return False


@contextmanager
def working(home: Home, count: int) -> Iterator[None]:
    """Keep this many workers alive, and the home tidy."""
    stop = threading.Event()
    keeper = threading.Thread(target=_keep, args=(home, count, stop))
    keeper.start()
    try:
        yield
    finally:
        stop.set()
        keeper.join()


def _keep(home: Home, count: int, stop: threading.Event) -> None:
    workers: list[BaseProcess] = []
    tidy_at = 0.0
    while not stop.is_set():
        try:
            workers = [worker for worker in workers if worker.is_alive()]
            while len(workers) < count:
                worker = multiprocessing.get_context("spawn").Process(target=_work, args=(home.root,), daemon=True)
                worker.start()
                workers.append(worker)
            if time.monotonic() >= tidy_at:
                tidy_at = time.monotonic() + TIDY_SECONDS
                tidy(home)
        except Exception:
            log.exception("Housekeeping failed, and will be tried again.")
        stop.wait(2 * POLL_SECONDS)
    for living in workers:
        living.kill()  # A job is safe to cut off, and is taken up again at the next start.
        living.join()


def _work(root: Path) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    home, service = Home.open(root), multiprocessing.parent_process()
    while service is not None and service.is_alive():
        try:
            if not work_once(home):
                time.sleep(POLL_SECONDS)
        except Exception:
            log.exception("A request could not be finished, and will be tried again.")
            time.sleep(RETRY_SECONDS)
