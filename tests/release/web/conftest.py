import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from datetime import timedelta
from unittest import mock

import pytest
from argon2 import PasswordHasher

from release.web import accounts, store
from tests.homes import bare_report
from tests.release.web.service import Service, make_site


@pytest.fixture(scope="module", autouse=True)
def cheaply():
    """Passwords are barely stretched, and reports are bare. A service in its own process has the real ones."""
    with (
        mock.patch.object(accounts, "HASHER", PasswordHasher(time_cost=1, memory_cost=8, parallelism=1)),
        mock.patch(
            "release.custody.packing.render_report", lambda _, manifest, __: bare_report(manifest.edition, manifest)
        ),
    ):
        yield


@pytest.fixture(scope="module")
def standing(cheaply, tmp_path_factory):
    """One service for a module, since rolling its home back is quicker than making another."""
    service = Service(make_site(tmp_path_factory.mktemp("site") / "home"))
    service.back_up()
    return service


@pytest.fixture
def service(standing):
    standing.roll_back()
    return standing


@pytest.fixture
def home(service):
    return service.home


@pytest.fixture
def wait(monkeypatch):
    """Move the service's clock on."""

    def wait(**span):
        clock = store.now
        monkeypatch.setattr(store, "now", lambda: clock() + timedelta(**span))

    return wait


@pytest.fixture
def serving(tmp_path):
    """Run the real command on a free loopback port, and give its process and address."""

    @contextmanager
    def serving(home, *options):
        command = [sys.executable, "-c", "from poolgate.commands.main import main; main()", "serve", "--port", "0"]
        command += ["--workers", "1", "--home", str(home.root), *options]
        with (
            (tmp_path / "service.log").open("a") as log,
            subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, text=True, start_new_session=True) as process,
        ):
            try:
                said = process.stdout.readline()
                assert "Serving" in said, (tmp_path / "service.log").read_text()
                yield process, next(word for word in said.split() if word.startswith("http"))
            finally:
                with suppress(ProcessLookupError):
                    os.killpg(process.pid, signal.SIGKILL)
        assert "Traceback" not in (tmp_path / "service.log").read_text()

    return serving
