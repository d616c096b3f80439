"""Running one program to its end, and noting its time and peak memory."""

import json
import os
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from time import perf_counter
from typing import Any

TURNS = 7
# These pin an old, slow matrix kernel on some machines.
UNSET = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE", "OMP_NUM_THREADS", "PYTHONDONTWRITEBYTECODE")


@dataclass(frozen=True)
class Run:
    """`seconds` is the work's own time where the program reports one, and else `whole`, that of the process."""

    whole: float
    gigabytes: float
    answer: dict[str, Any] | None
    processor: float = 0.0  # Seconds of processor time, which other work on the machine changes little.

    @property
    def seconds(self) -> float:
        return float((self.answer or {}).get("seconds", self.whole))


def measure(*command: object, patience: float, repeats: int = 1, exits: tuple[int, ...] = (0,)) -> Run:
    """The quickest of a few runs; a slow one is not repeated. `answer` is None if it outlasted our patience."""
    (runs,) = _repeated([partial(_run, [str(part) for part in command], patience, exits)], repeats)
    return min(runs, key=lambda run: run.seconds)


def in_turns(*works: Callable[[], Run]) -> list[Run]:
    """The quickest run of each. They take turns, because a shared machine's speed drifts."""
    return [min(runs, key=lambda run: run.whole) for runs in _repeated(works, TURNS)]


def _repeated(works: Sequence[Callable[[], Run]], turns: int) -> list[tuple[Run, ...]]:
    """The runs of each. If any is slow, all run once."""
    rounds = [[work() for work in works]]
    while len(rounds) < turns and max(run.whole for run in rounds[0]) < 20:
        rounds.append([work() for work in works])
    return list(zip(*rounds, strict=True))


def _run(command: list[str], patience: float, exits: tuple[int, ...]) -> Run:
    environment = {name: value for name, value in os.environ.items() if name not in UNSET}
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
        start = perf_counter()
        process = subprocess.Popen(command, stdout=output, stderr=errors, env=environment)
        timer = threading.Timer(patience, process.kill)
        timer.start()
        _, status, usage = os.wait4(process.pid, 0)
        whole, process.returncode = perf_counter() - start, os.waitstatus_to_exitcode(status)
        timer.cancel()
        gigabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
        if whole >= patience:
            return Run(whole, gigabytes, None)
        output.seek(0)
        errors.seek(0)
        if process.returncode not in exits:
            said = (errors.read() + output.read()).decode(errors="replace")[:3000]
            raise SystemExit(f"{' '.join(command)} exited {process.returncode}:\n{said}")
        return Run(whole, gigabytes, json.load(output), usage.ru_utime + usage.ru_stime)
