"""The commands of docs/reference/estimators.md, run as they stand."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

from click.testing import CliRunner

from poolgate.commands.main import main

ROOT = Path(__file__).parents[3]


def test_every_command_runs_and_writes_what_it_names(tmp_path, monkeypatch):
    page = (ROOT / "docs" / "reference" / "estimators.md").read_text()
    cohorts, *examples = re.findall(r"^```sh\n(.*?)^```", page, re.DOTALL | re.MULTILINE)
    monkeypatch.chdir(tmp_path)
    subprocess.run([sys.executable, *shlex.split(cohorts)[1:]], env=os.environ | {"PYTHONPATH": str(ROOT)}, check=True)
    lines = "".join(examples).replace("\\\n", "").splitlines()
    assert lines
    for program, *arguments in map(shlex.split, lines):
        done = CliRunner().invoke(main, arguments, catch_exceptions=False)
        assert (program, done.exit_code) == ("poolgate", 0), done.output
        assert all(Path(word).stat().st_size for word in arguments if word.endswith((".csv", ".svg")))
