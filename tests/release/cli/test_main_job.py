"""The main job's commands, as a user types them."""

import json
import subprocess
import sys

import click
import pytest
from click.testing import CliRunner

from poolgate.commands.main import main
from tests.desk import POOLS, TRIAL
from tests.homes import cheap_keys

HEAVY = ("numpy", "pandas", "pydantic", "scipy", "pyhanko", "sqlalchemy", "weasyprint", "fastapi")


def run(*arguments, status=0):
    done = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def every_command(group=main, path=()):
    context = click.Context(group)
    for name in group.list_commands(context):
        command = group.get_command(context, name)
        yield (*path, name)
        if isinstance(command, click.Group):
            yield from every_command(command, (*path, name))


@pytest.fixture
def here(desk, monkeypatch):
    monkeypatch.setenv("POOLGATE_HOME", str(desk.home.root))
    monkeypatch.chdir(desk.folder)
    return desk


@pytest.mark.parametrize("path", list(every_command()), ids=" ".join)
def test_every_help_has_an_example(path):
    assert "Example" in run(*path, "--help").stdout


def test_help_imports_nothing_heavy():
    script = (
        "import sys; from poolgate.commands.main import main\n"
        f"for path in {list(every_command())}: main([*path, '--help'], standalone_mode=False)\n"
        f"sys.exit(' '.join(name for name in {HEAVY} if name in sys.modules) or None)"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr == ""


def test_check_release_verify_analyze(here):
    request = here.write(policy="baseline")
    assert "Passed. Nothing has left" in run("check", request).stdout and not here.home.ledger.releases()
    result = json.loads(run("release", request, "--out", "out", "--json").stdout)
    assert result["verdict"] == "released" and here.home.ledger.release(result["release_id"])
    assert {path.name for path in (here.folder / "out").iterdir()} == {
        "extract.csv",
        "datapackage.json",
        "policy.yaml",
        "README.txt",
        "analysis.R",
        "report.pdf",
    }
    run("verify", "out")
    assert "Restricted mean" in run("analyze", "out", "--forest", "forest.svg").stdout
    assert (here.folder / "survival.svg").exists() and (here.folder / "forest.svg").exists()
    assert "stops it verifying" in run("analyze", "out", "--plot", "out/plot.svg", status=2).stderr
    assert "exists" in run("release", request, "--out", "out", status=2).stderr
    (here.folder / "out/more.csv").write_text("")
    assert json.loads(run("analyze", "out", "--json", status=3).stdout)["verified"] is False


def test_a_refusal_exits_3_and_points_to_tune(here):
    done = run("release", here.write(design=POOLS | {"pool_size": 2}), "--out", "out", status=3)
    assert "poolgate tune" in done.stdout and not (here.folder / "out").exists()
    assert [record.state for record in here.home.ledger.releases()] == ["refused"]


def test_bad_input_exits_2_and_writes_nothing(here):
    done = run("release", here.write(cohort=TRIAL | {"time": "absent"}), "--out", "out", "--json", status=2)
    assert "absent" in done.stderr and not done.stdout
    assert not (here.folder / "out").exists() and not here.home.ledger.releases()


def test_a_pending_release_exits_4_and_is_not_made_twice(here):
    request = here.write(rules={"signoff": {"roles": ["reviewer", "governance"]}})
    first = json.loads(run("release", request, "--out", "out", "--json", status=4).stdout)
    assert first["release_id"] in run("release", request, "--out", "out", status=4).stdout


def test_policy_commands(here):
    assert "opensafely" in run("policy", "list").stdout
    assert "at least 11 people" in run("policy", "show", "cms").stdout
    assert "min_pool_size" in json.loads(run("policy", "schema").stdout)["$defs"]["Disclosure"]["properties"]
    assert "cohort" in json.loads(run("policy", "schema", "--request").stdout)["required"]
    run("policy", "pin", "cms")
    assert json.loads(run("policy", "show", "baseline", "--json").stdout)["disclosure"]["min_cell"] == 11
    run("policy", "unpin")
    assert json.loads(run("policy", "show", "baseline", "--json").stdout)["disclosure"]["min_cell"] == 5


def test_the_demo(tmp_path):
    with cheap_keys():
        result = json.loads(run("demo", tmp_path / "trial", "--json").stdout)
    assert result["verdict"] == "released" and result["flow"]["people"] == 53_000
    assert 0.018 < result["flow"]["events"] / 53_000 < 0.022
    screening = result["analysis"]["terms"]["arm[CT]"]
    assert screening["lower"] < 0.8 < screening["upper"] < 1
    run("check", tmp_path / "trial/request.yaml", "--home", tmp_path / "trial/home")
    assert "not empty" in run("demo", tmp_path / "trial", status=2).stderr
