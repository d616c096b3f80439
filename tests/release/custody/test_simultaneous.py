"""Twenty commands at once leave a ledger that verifies, with no release made twice."""

import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from estimators.core.errors import InputError
from release.custody import signoff
from release.custody.inspection import inspect
from release.custody.lodge import lodge
from release.custody.refusal import NotAllowed
from release.recipient.verify import verify_release
from release.site.home import Home
from tests.homes import DATABASES, PASSPHRASE, ROLES, make_board, submission


@pytest.fixture(params=DATABASES)
def home(request, tmp_path):
    return make_board(tmp_path / "home", database=request.param)


def at_once(home, commands):
    """Each command opens the home for itself, as another process would. One that is refused gives None."""
    start = threading.Barrier(len(commands))

    def run(command):
        start.wait()
        try:
            return command(Home.open(home.root))
        except (NotAllowed, InputError):
            return None

    with ThreadPoolExecutor(len(commands)) as pool:
        return list(pool.map(run, commands))


def approval(release_id, name):
    return lambda home: signoff.approve(home, release_id, name, PASSPHRASE)


@pytest.mark.slow
def test_twenty_submissions_then_every_approval_twice(home, tmp_path):
    outs = [tmp_path / f"out{number}" for number in range(20)]
    pending = at_once(home, [lambda own, out=out: lodge(own, submission(ROLES), out) for out in outs])
    commands = [approval(one.release_id, name) for one in pending for name in ("first", "second", "first", "second")]
    verdicts = Counter(one and one.verdict for half in (commands[:40], commands[40:]) for one in at_once(home, half))
    assert verdicts == {"pending": 20, "released": 20, None: 40}
    events = Counter(entry.event for entry in home.ledger.history() if entry.release_id)
    assert events == {"submitted": 20, "approved": 40, "released": 20, "published": 20}
    assert not inspect(home, with_files=True)
    assert all(verify_release(out, [home.trusted]).verified for out in outs)


def test_one_folder_is_released_into_once(home, tmp_path):
    outcomes = at_once(home, [lambda own: lodge(own, submission(), tmp_path / "out")] * 8)
    assert sum(map(bool, outcomes)) == len(home.ledger.releases()) == 1


def test_approval_and_rejection_cannot_both_win(home, tmp_path):
    pending = lodge(home, submission(ROLES[:1]), tmp_path / "out").release_id
    rivals = [approval(pending, "first"), lambda own: signoff.reject(own, pending, "first", PASSPHRASE, "No")]
    (winner,) = filter(None, at_once(home, rivals * 4))
    assert home.ledger.release(pending).state == winner.verdict
    assert (tmp_path / "out").exists() == (winner.verdict == "released")


def test_each_decision_sees_all_those_before_it(home):
    def decide(own):
        with own.ledger.deciding():
            seen = len(own.ledger.footprints())
            lodge(own, submission(), None)
        return seen

    assert sorted(at_once(home, [decide] * 5)) == [0, 1, 2, 3, 4]
