"""Kill the process, or fail a write, at each step. The output is absent or whole, and the same command succeeds."""

import errno
import itertools
import os
import shutil
import signal
from contextlib import ExitStack, contextmanager, suppress
from unittest import mock

import pytest
import sqlalchemy as sa

from estimators.core.errors import InputError
from release.custody import signoff
from release.custody.inspection import inspect
from release.custody.lodge import lodge
from release.recipient.verify import verify_release
from release.site.ledger.database import Database
from release.site.storage import digests
from tests.homes import PASSPHRASE, ROLES, make_board, needs_postgres, read_folder, submission

pytestmark = pytest.mark.filterwarnings("ignore:.*use of fork")


@contextmanager
def fault_at(step, fault):
    """Call `fault` before the numbered step: making a file's bytes durable, a rename, or either side of a commit."""
    steps, connect = itertools.count(), Database._connect

    def count(*_):
        if next(steps) == step:
            fault()

    @contextmanager
    def watched(database):
        written = []
        with connect(database) as connection:
            sa.event.listen(connection, "before_execute", lambda _, said, *rest: written.append(said.is_dml))
            yield connection
            if any(written):
                count()
        if any(written):
            count()

    with ExitStack() as stack:
        stack.enter_context(mock.patch.object(Database, "_connect", watched))
        for name in ("fsync", "rename"):
            real = getattr(os, name)
            stack.enter_context(mock.patch.object(os, name, lambda *args, real=real: count() or real(*args)))
        yield


def killed(command, step):
    if (child := os.fork()) == 0:
        try:
            with fault_at(step, lambda: os.kill(os.getpid(), signal.SIGKILL)):
                command()
            os._exit(0)
        finally:
            os._exit(1)
    status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    assert status in (0, -signal.SIGKILL)
    return status != 0, status == 0


def failed(command, step):
    disk, finished = mock.Mock(side_effect=OSError(errno.ENOSPC, "No space left on device")), False
    with fault_at(step, disk), suppress(OSError, InputError):
        finished = bool(command())
    return disk.called, finished


def releasing(home, out):
    return lambda: lodge(home, submission(request_key=out.name), out)


def submitting(home, out):
    return lambda: lodge(home, submission(ROLES, request_key=out.name), out)


def approving(roles):
    def prepare(home, out):
        pending = lodge(home, submission(roles, request_key=out.name), out).release_id
        return lambda: signoff.approve(home, pending, "first", PASSPHRASE)

    return prepare


def rejecting(home, out):
    pending = submitting(home, out)().release_id
    return lambda: signoff.reject(home, pending, "first", PASSPHRASE, "No agreement")


def fresh_starts(home, prepare, database):
    """A command and its output folder, again and again. Signing is slow, so a SQLite home is put back from a copy."""
    if database == "postgres":
        outs = (home.root.with_name(f"out{number}") for number in itertools.count())
        yield from ((prepare(home, out), out) for out in outs)
    command = prepare(home, out := home.root.with_name("out"))
    saved = shutil.copytree(home.root, home.root.with_name("saved"))
    while True:
        yield command, out
        shutil.rmtree(out, ignore_errors=True)
        shutil.rmtree(home.root)
        shutil.copytree(saved, home.root)


def check_accounts(home, out):
    """Whatever is out, even half-written under a hidden name, is recorded as released."""
    assert not inspect(home)
    released = {one.release_id: one for one in home.ledger.releases(state="released")}
    assert all(path.name.split(".")[1] in released for path in out.parent.glob(".*"))
    if out.exists():
        assert digests(read_folder(out)) in [one.files for one in released.values()]


COMMANDS = {
    "release": (releasing, "released", 0),
    "first approval": (approving(ROLES), "pending", 1),
    "last approval": (approving(ROLES[:1]), "released", 1),
    "reject": (rejecting, "rejected", 0),
}


@pytest.mark.parametrize(
    ("name", "interrupt", "database"),
    [
        *itertools.product(COMMANDS, [killed, failed], ["sqlite"]),
        pytest.param("last approval", killed, "postgres", marks=needs_postgres),
    ],
)
@pytest.mark.slow
def test_a_fault_at_each_step(tmp_path, name, interrupt, database):
    prepare, state, approvals = COMMANDS[name]
    home = make_board(tmp_path / "home", database=database)
    releasing(home, tmp_path / "warm")()
    for step, (command, out) in enumerate(fresh_starts(home, prepare, database)):
        was_reached, finished = interrupt(command, step)
        check_accounts(home, out)
        if not finished:
            assert command().verdict == state
        (record,) = [one for one in home.ledger.releases() if one.request_key == out.name]
        assert record.state == state and len(record.approvals) == approvals
        assert out.exists() == (state == "released") == (record.published == (str(out),))
        assert not inspect(home, with_files=True) and not list(tmp_path.glob(".*"))
        kept = {path.name for folder in ("frozen", "dossiers") for path in (home.root / folder).iterdir()}
        assert kept == {one.release_id for one in home.ledger.releases()}
        if not was_reached:
            break
    assert not out.exists() or verify_release(out, [home.trusted]).verified
    assert step >= 4
