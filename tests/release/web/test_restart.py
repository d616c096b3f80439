"""A worker is cut off at each step, or the whole service is killed. One release is made all the same."""

import os
import shutil
import signal
import time
from unittest import mock

import httpx2
import pytest

from release.site.home import Home
from release.site.ledger.entries import LedgerError
from release.web.jobs import holding
from release.web.problems import FAULT
from release.web.workers import work_once
from tests.release.web.service import TOO_SMALL, Caller, Service

STEPS = [
    "release.engine._read",
    "release.custody.lodge.freeze",
    "release.custody.lodge.finish",
    "release.web.tasks.Run._decided",
]


class Killed(BaseException):
    pass


def cut_off(service, step):
    with mock.patch(step, side_effect=Killed), pytest.raises(Killed):
        service.work()


def outcome(service, request_id):
    request = service.api("analyst").get(f"/requests/{request_id}").json()
    return request["stage"], request["release_id"], request["problem"]


@pytest.mark.parametrize(
    ("step", "changes", "state"), [*((step, {}, "released") for step in STEPS), (STEPS[2], TOO_SMALL, "refused")]
)
@pytest.mark.slow
def test_a_job_that_is_cut_off_makes_one_release(home, step, changes, state):
    service = Service(home, signoff=())
    request_id = service.api("analyst").send(**changes).json()["id"]
    cut_off(service, step)
    service.work()
    (record,) = home.ledger.releases()
    assert (record.state, outcome(service, request_id)) == (state, ("decided", record.release_id, None))
    assert (home.ledger.problems(), list(home.unfinished.iterdir())) == ([], [])


def test_a_release_is_found_after_it_was_approved_and_the_home_restored_elsewhere(service, tmp_path):
    request_id = service.api("analyst").send().json()["id"]
    cut_off(service, STEPS[-1])
    release_id = service.home.ledger.releases()[0].release_id
    service.api("first").decide(release_id, "approve")
    restored = Service(Home.open(shutil.copytree(service.home.root, tmp_path / "new", copy_function=shutil.copy)))
    restored.work()
    assert (len(restored.home.ledger.releases()), outcome(restored, request_id)[1]) == (1, release_id)
    assert restored.uploads() == []


def test_a_job_that_always_kills_its_worker_is_given_back(service):
    request_id = service.api("analyst").send().json()["id"]
    for _ in range(3):
        cut_off(service, STEPS[0])
    service.work()
    stage, _, problem = outcome(service, request_id)
    assert (stage, "cut off 3 times" in problem, service.home.ledger.releases()) == ("draft", True, [])


@pytest.mark.parametrize(("step", "stage", "problem"), [(STEPS[1], "draft", FAULT), (STEPS[2], "decided", None)])
def test_after_a_fault_the_job_tells_what_the_ledger_tells(service, step, stage, problem):
    request_id = service.api("analyst").send().json()["id"]
    with mock.patch(step, side_effect=[OSError(28, "No space left on device"), mock.DEFAULT]):
        service.work()
    assert outcome(service, request_id)[::2] == (stage, problem)
    assert len(service.home.ledger.releases()) == (stage == "decided")


def test_a_job_waits_while_the_ledger_cannot_be_asked(service):
    request_id = service.api("analyst").send().json()["id"]
    with mock.patch("release.site.ledger.book.Ledger.releases", side_effect=LedgerError), pytest.raises(LedgerError):
        service.work()
    assert outcome(service, request_id)[0] == "running"
    service.work()
    assert outcome(service, request_id)[0] == "decided"


def test_a_job_that_a_living_worker_holds_is_left_alone(service):
    request_id = service.api("analyst").send().json()["id"]
    with holding(service.home, request_id, 0):
        assert not work_once(service.home)


def test_a_damaged_job_holds_up_no_other(service):
    damaged = service.api("analyst").send().json()["id"]
    (service.home.root / "service" / "requests" / damaged / "job.json").write_text("{")
    assert service.submitted()["stage"] == "decided"
    assert service.api("analyst").get(f"/requests/{damaged}").status_code == 503


@pytest.mark.slow
def test_the_real_service_is_killed_in_mid_check_and_started_again(home, serving):
    def until(caller, stage):
        while (request := caller.get(f"/requests/{request_id}").json())["stage"] != stage:
            assert request["stage"] in ("queued", "running"), request
            time.sleep(0.1)
        return request

    with serving(home) as (process, address), httpx2.Client(base_url=address, timeout=120, trust_env=False) as client:
        caller = Caller(client, "analyst")
        with home.ledger.deciding():  # So that it cannot finish first.
            request_id = caller.send().json()["id"]
            until(caller, "running")
            os.killpg(process.pid, signal.SIGKILL)
    with serving(home) as (process, address), httpx2.Client(base_url=address, timeout=120, trust_env=False) as client:
        caller.client = client
        assert [until(caller, "decided")["release_id"]] == [record.release_id for record in home.ledger.releases()]
        process.terminate()
        assert process.wait() == 0
