"""A copy of a site that an earlier version stored, and the command run inside it."""

import json
import shutil
from pathlib import Path

from click.testing import CliRunner

from poolgate.commands.main import main

FIXTURES = Path(__file__).parent / "fixtures"


def enter(name, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(FIXTURES / name, tmp_path / "site"))
    monkeypatch.setenv("POOLGATE_HOME", "home")


def restore_secret():
    Path("home/keys").mkdir()
    Path("home/keys/secret").write_text(b"trial secret".hex())


def run(*arguments):
    done = CliRunner().invoke(main, [*arguments, "--json"], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)


def stored_result(folder):
    release_id = run("verify", folder)["release_id"]
    return release_id, json.loads(Path(f"home/dossiers/{release_id}/result.json").read_text())


def private_keys(name):
    files = [path for path in (FIXTURES / name).rglob("*") if path.is_file()]
    return [path for path in files if "keys" in path.parts[-3:] or b"PRIVATE KEY" in path.read_bytes()]
