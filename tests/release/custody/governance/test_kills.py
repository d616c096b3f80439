"""Kill the process at each step of each act. The act is absent or whole, and the same command then succeeds."""

import itertools
import shutil
from unittest import mock

import pandas as pd
import pytest

from release import Steward
from release.custody.governance import recalling
from release.custody.inspection import inspect
from release.site.governance.given import File
from tests.desk import trial
from tests.governed import PROJECT, ROWS, members
from tests.homes import PASSPHRASE, make_board, needs_postgres, release
from tests.release.custody.test_faults import killed

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:.*use of fork")]
COHORT, LETTER = File("less.csv", trial(300).to_csv(index=False).encode()), File("letter.pdf", b"%PDF")
ACTS = {
    "dataset-added": lambda site, _: site.steward.add_dataset("less", COHORT, id="id"),
    "people-excluded": lambda site, _: site.steward.exclude("trial", site.folder / "list.csv"),
    "project-added": lambda site, _: site.steward.add_project("new", **PROJECT, documents=[LETTER]),
    "project-described": lambda site, _: site.steward.describe_project("relapse", documents=[LETTER]),
    "project-renewed": lambda site, _: site.steward.renew_project("relapse", expires="2100-01-01", approval="REC 2"),
    "project-closed": lambda site, _: site.steward.close_project("relapse", reason="Done"),
    "requirements-changed": lambda site, _: site.steward.require(signoff=["reviewer"]),
    "recalled": lambda site, one: site.recall(one, out=site.folder / "notice.pdf"),
    "destruction-confirmed": lambda site, one: site.steward.confirm_destruction(one, confirmed_by="X", evidence=LETTER),
    "incident-recorded": lambda site, one: site.steward.record_incident(one, description="Lost"),
}


@pytest.fixture(autouse=True)
def bare_notice():
    with mock.patch.object(recalling, "_signed_notice", lambda *_: b"%PDF a notice"):
        yield


@pytest.mark.parametrize("event", ACTS)
def test_a_kill_at_each_step(site, event):
    home, released = site.home, site.release(design=ROWS, project="relapse")
    site.save("list.csv", pd.DataFrame({"id": members(released).id[:1]}))
    saved, before = shutil.copytree(home.root, site.folder / "saved"), home.ledger.checkpoint().sequence
    for step in itertools.count():
        was_reached, finished = killed(lambda: ACTS[event](site, released.release_id), step)
        assert not inspect(home, with_files=True)
        if not finished:
            ACTS[event](site, released.release_id)
        expected = [event, "notice-signed"] if event == "recalled" else [event]
        assert [one.event for one in home.ledger.entries(after=before)] == expected
        assert not inspect(home, with_files=True) and (site.folder / "notice.pdf").exists() == (event == "recalled")
        if not was_reached:
            break
        (site.folder / "notice.pdf").unlink(missing_ok=True)
        shutil.rmtree(home.root)
        shutil.copytree(saved, home.root)
    assert step >= 3


@needs_postgres
def test_a_kill_at_each_step_of_a_recall_on_postgres(tmp_path):
    home = make_board(tmp_path / "home", database="postgres")
    for step in itertools.count():
        one = release(home, None).release_id

        def command(one=one):
            Steward(home, name="first").recall(one, passphrase=PASSPHRASE, reason="Ended")

        was_reached, finished = killed(command, step)
        if not finished:
            command()
        assert [entry.event for entry in home.ledger.entries(release_id=one)][1:] == ["recalled", "notice-signed"]
        if not was_reached:
            break
    assert step >= 6 and not inspect(home, with_files=True)
