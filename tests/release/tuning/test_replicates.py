import operator
import os
import socket
import sys
from functools import partial

import pytest
from click.testing import CliRunner
from distributed import LocalCluster

from estimators import InputError
from poolgate.commands.main import main
from release.tuning import replicates
from release.tuning.replicates import run_replicates

pytestmark = pytest.mark.slow

LOOPBACK = {"host": "127.0.0.1", "protocol": "tcp://", "processes": False, "dashboard_address": None}
QUIET = {"scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"}}


@pytest.fixture(scope="module")
def scheduler():
    with LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK, **QUIET) as cluster:
        yield cluster.scheduler_address


@pytest.mark.parametrize("where", ["here", "cores", "cluster"])
def test_results_come_in_the_order_of_the_items(where, scheduler):
    options, done = {"here": {"workers": 1}, "cores": {"workers": 2}, "cluster": {"scheduler": scheduler}}[where], []
    found = run_replicates(partial(operator.mul, 3), range(450), on_done=lambda: done.append(1), **options)
    assert found == list(range(0, 1350, 3)) and len(done) == 450
    assert run_replicates(abs, [], **options) == []
    with pytest.raises(ZeroDivisionError):
        run_replicates(partial(operator.truediv, 1), [1, 0], **options)


@pytest.mark.parametrize(
    "study", ["pooling --parts estimates,curves --events 0.3", "linkage --settings 4 --imputations 2"]
)
def test_a_study_writes_the_same_bytes_on_one_core_two_cores_and_a_cluster(study, scheduler, tmp_path):
    folders = []
    for number, where in enumerate(["--workers=1", "--workers=2", f"--scheduler={scheduler}"]):
        out = tmp_path / str(number)
        options = [*study.split(), "--people=300", "--replicates=3", f"--out={out}", where]
        assert CliRunner().invoke(main, ["simulate", *options], catch_exceptions=False).exit_code == 0
        folders.append({path.name: path.read_bytes() for path in out.iterdir()})
    assert len(folders[0]) > 3 and folders[0] == folders[1] == folders[2]


def test_a_worker_that_dies_is_reported():
    with pytest.raises(InputError, match="worker process stopped"):
        run_replicates(os._exit, [1, 1], workers=2)


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    monkeypatch.setattr(replicates, "CONNECT_SECONDS", 0.3)
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))  # Ours, and not listening.
        with pytest.raises(InputError, match="No Dask scheduler answers"):
            run_replicates(abs, [1], scheduler=f"tcp://127.0.0.1:{held.getsockname()[1]}")


def test_a_cluster_without_workers_is_named(monkeypatch):
    monkeypatch.setattr(replicates, "CONNECT_SECONDS", 2)
    with LocalCluster(n_workers=0, **LOOPBACK, **QUIET) as cluster, pytest.raises(InputError, match="no workers"):
        run_replicates(abs, [1], scheduler=cluster.scheduler_address)


def test_missing_dask_and_impossible_options_are_named(monkeypatch, scheduler):
    monkeypatch.setitem(sys.modules, "distributed", None)
    for options, message in [
        ({"scheduler": scheduler}, r"poolgate\[dask\]"),
        ({"scheduler": scheduler, "workers": 2}, "not both"),
        ({"workers": 0}, "at least 1"),
    ]:
        with pytest.raises(InputError, match=message):
            run_replicates(abs, [1], **options)
