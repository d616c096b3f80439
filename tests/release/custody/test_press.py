"""The command's reports are made on other cores, and in its own process when those fail."""

import os
import subprocess
import sys

import pytest

from release import verify_release

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(sys.platform != "linux" or (os.cpu_count() or 1) < 2, reason="needs Linux and two cores"),
]
COMMAND = """
import atexit, sys
from poolgate.commands.main import main
from release.custody import press
{fault}
atexit.register(lambda: print("laid out here:", "weasyprint" in sys.modules))
main()
"""


def release(desk, fault=""):
    arguments = ["release", desk.write(), "--out", desk.folder / "out", "--home", desk.home.root]
    script = COMMAND.format(fault=fault)
    return subprocess.run([sys.executable, "-c", script, *arguments], capture_output=True, text=True, timeout=300)


@pytest.mark.parametrize(
    ("fault", "here"), [("", False), ("press._run = lambda *_: press.os._exit(1)", True)], ids=["sound", "dead"]
)
def test_a_release_verifies_wherever_it_was_laid_out(desk, fault, here):
    done = release(desk, fault)
    assert done.returncode == 0 and f"laid out here: {here}" in done.stdout and "Warning" not in done.stderr
    assert verify_release(desk.folder / "out", home=desk.home.root).verified


def test_an_error_in_a_press_reaches_the_user(desk):
    (desk.home.keys / "site.json").write_text("{}")
    done = release(desk)
    assert done.returncode == 2 and "site.json" in done.stderr and not (desk.folder / "out").exists()
