"""Laying out and certifying reports, on other cores where a command has asked for that.

The libraries take as long to load as a small cohort takes to audit, and each edition as long again. So a command starts
two presses before it reads anything: they load meanwhile, and then take an edition each.
"""

import gc
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, Pipe
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from release.signing.manifest import Manifest
    from release.signing.rendered import Rendered
    from release.site.home import Home

_presses: list[Connection] = []


def certified(home: "Home", report: "str | Rendered", manifest: "Manifest") -> bytes:
    """A report, given as HTML or already laid out, under the site's signature."""
    from release.report.pdf import render_pdf
    from release.signing.manifest import ATTACHMENT
    from release.signing.sign import Notary

    rendered = render_pdf(report, ATTACHMENT, manifest.to_bytes()) if isinstance(report, str) else report
    return Notary(home).certify(rendered, manifest, home.signing_key())


def all_certified(home: "Home", reports: Iterator[tuple["str | Rendered", "Manifest"]]) -> list[bytes]:
    """What a press does not deliver is done here, so that any error is raised where the user will see it."""
    jobs = []
    for job in reports:
        press = _presses.pop() if _presses else None
        jobs.append((job, press))
        if press is not None:
            with suppress(OSError):
                press.send((home.root, *job))
    return [_collected(press) or certified(home, *job) for job, press in jobs]


@contextmanager
def presses() -> Iterator[None]:
    """For one release. Forking is safe only on Linux, and before any library has started a thread."""
    if sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2 or "numpy" in sys.modules:
        yield
        return
    ours, theirs = zip(Pipe(), Pipe(), strict=True)
    child = None
    with suppress(OSError):
        if not (child := os.fork()):
            _run(theirs, ours)
    for end in theirs:
        end.close()
    _presses[:] = ours
    try:
        yield
    finally:
        _presses.clear()
        for end in ours:
            end.close()
        if child:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)


def _collected(press: Connection | None) -> bytes | None:
    with suppress(EOFError, OSError):
        return press.recv_bytes() if press else None
    return None


def _run(ends: Sequence[Connection], inherited: Sequence[Connection]) -> None:
    """A press writes no file, and ends with its one job or with the command."""
    try:
        for end in inherited:
            end.close()
        for stream in 0, 1, 2:
            os.dup2(os.open(os.devnull, os.O_RDWR), stream)
        gc.disable()
        import weasyprint  # noqa: F401

        import release.signing.sign  # noqa: F401
        from release.report.pdf import warm_up
        from release.site.home import Home

        own, other = ends if os.fork() else ends[::-1]  # Before Pango starts its threads.
        other.close()
        if not own.poll():
            warm_up()
        root, report, manifest = own.recv()
        own.send_bytes(certified(Home.open(root), report, manifest))
    finally:
        os._exit(0)
