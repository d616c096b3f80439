"""Run one task over many items, on this machine's cores or on a Dask cluster, with the same results either way."""

import multiprocessing
import os
import pickle
import signal
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from estimators.core.errors import InputError

Item = TypeVar("Item")
Result = TypeVar("Result")
Task = Callable[[Any], Any]
Batch = list[tuple[int, Any]]  # Items, or their results, each with its place in the input.

CONNECT_SECONDS = 10
MOST_BATCHES = 400

_worker_task: Task


def run_replicates(
    task: Callable[[Item], Result],
    items: Iterable[Item],
    *,
    scheduler: str | None = None,
    workers: int | None = None,
    on_done: Callable[[], object] | None = None,
) -> list[Result]:
    """`task(item)` for each item, in the items' order. `on_done()` is called once for each, as they finish.

    The task must be picklable, and is sent to each worker once. It must take its randomness from the item alone.
    """
    if workers is not None and workers < 1:
        raise InputError(f"The number of workers must be at least 1, not {workers}.")
    if workers is not None and scheduler is not None:
        raise InputError("Give --workers for this machine or --scheduler for a cluster, but not both.")
    numbered = list(enumerate(items))
    size = len(numbered) // MOST_BATCHES + 1
    batches = [numbered[start : start + size] for start in range(0, len(numbered), size)]
    workers = min(workers or _cores(), len(batches))
    if scheduler is not None:
        finished = _on_cluster(task, batches, scheduler)
    else:
        finished = _on_cores(task, batches, workers) if workers > 1 else _here(task, batches)
    results: dict[int, Result] = {}
    with closing(finished):
        for batch in finished:
            for place, result in batch:
                results[place] = result
                if on_done is not None:
                    on_done()
    return [results[place] for place in range(len(numbered))]


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _run(task: Task, batch: Batch) -> Batch:
    return [(place, task(item)) for place, item in batch]


def _here(task: Task, batches: Sequence[Batch]) -> Generator[Batch, None, None]:
    # A threaded BLAS adds in another order, so one thread everywhere keeps the last digits the same.
    with threadpool_limits(1):
        for batch in batches:
            yield _run(task, batch)


def _on_cores(task: Task, batches: Sequence[Batch], workers: int) -> Generator[Batch, None, None]:
    # Forking is unsafe beside the threads of a progress bar or a web server.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), initializer=_adopt, initargs=(task,))
    try:
        for future in as_completed([pool.submit(_run_adopted, batch) for batch in batches]):
            yield future.result()
    except BrokenProcessPool as error:
        raise InputError("A worker process stopped, perhaps for lack of memory. Try fewer --workers.") from error
    finally:
        pool.shutdown(cancel_futures=True)


def _adopt(task: Task) -> None:
    global _worker_task
    _worker_task = task
    threadpool_limits(1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers Ctrl-C.


def _run_adopted(batch: Batch) -> Batch:
    return _run(_worker_task, batch)


def _on_cluster(task: Task, batches: Sequence[Batch], scheduler: str) -> Generator[Batch, None, None]:
    try:
        import distributed
    except ImportError as error:
        raise InputError("--scheduler needs Dask. Install it with: pip install 'poolgate[dask]'") from error
    dask: Any = distributed
    try:
        client = dask.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(
            f"No Dask scheduler answers at '{scheduler}' ({error}). Check the address, which looks like "
            "tcp://host:8786, or leave --scheduler out to use this machine."
        ) from error
    with client:
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError as error:
            raise InputError(f"The Dask scheduler at '{scheduler}' has no workers. Start one.") from error
        try:
            # As bytes, since Dask would search tuples and lists for tasks of its own.
            (shared,) = client.scatter([pickle.dumps(task)], broadcast=True, hash=False)
            futures = [client.submit(_run_pickled, shared, pickle.dumps(batch), pure=False) for batch in batches]
            for future in dask.as_completed(futures, loop=client.loop):
                yield future.result()
        except (OSError, ImportError, dask.KilledWorker, dask.CancelledError) as error:
            raise InputError(
                f"The cluster at '{scheduler}' did not finish the work ({error}). Check that its scheduler and "
                "workers are running, each with this version of poolgate."
            ) from error


def _run_pickled(task: bytes, batch: bytes) -> Batch:
    loaded = pickle.loads(task)
    threadpool_limits(1)  # Never put back: the worker's other threads may be in the middle of a batch.
    return _run(loaded, pickle.loads(batch))
