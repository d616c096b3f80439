"""The commands for the site, sign-off, the ledger and archives: their exit statuses and their JSON."""

import json

import pytest
from click.testing import CliRunner

from poolgate.commands.main import main
from release.custody.lodge import lodge
from release.site.certificates import pem
from release.site.home import Home
from tests.authorities import timestamp_service, write_pkcs12
from tests.homes import PASSPHRASE, ROLES, cheap_keys, make_board, release, submission


@pytest.fixture
def run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0, home="home", passphrase=PASSPHRASE):
        env = {"POOLGATE_HOME": home, "POOLGATE_PASSPHRASE": passphrase}
        with cheap_keys():
            done = CliRunner().invoke(main, [*map(str, arguments)], env=env, catch_exceptions=False)
        assert done.exit_code == status, done.output
        return json.loads(done.stdout) if "--json" in arguments else done.output

    return run


def test_from_init_to_an_archive_on_a_machine_with_no_home(run, tmp_path):
    assert run("init", "--site", "Site", "--json")["trust_anchor"] == str(tmp_path / "home" / "site.pem")
    run("reviewer", "add", "first", "--role", "reviewer")
    run("reviewer", "add", "second", "--role", "governance", "--pkcs12", write_pkcs12(tmp_path / "own.p12", "Own"))
    pending = lodge(Home.open(tmp_path / "home"), submission(ROLES, title="\x1b[2J[b]"), tmp_path / "out").release_id
    assert "\\x1b[2J[b]" in run("ledger", "list", "--state", "pending")
    assert "extract.csv" in run("ledger", "show", pending)
    assert run("ledger", "show", pending, "--json")["dossier"] == str(tmp_path / "home" / "dossiers" / pending)
    assert run("approve", pending, "--as", "analyst", "--json", status=3)["state"] == "pending"
    assert "POOLGATE_PASSPHRASE" in run("approve", pending, "--as", "first", status=2, passphrase=None)
    assert "wrong" in run("approve", pending, "--as", "first", status=2, passphrase="other")
    assert run("approve", pending, "--as", "first", "--json", status=4)["awaiting"] == ["governance"]
    assert "is released" in run("approve", pending, "--as", "second")
    run("reviewer", "deactivate", "first")
    assert [one["active"] for one in run("reviewer", "list", "--json")["reviewers"]] == [False, True]
    assert run("site", "show", "--json") != run("site", "rotate-key", "--json")
    assert "Without a timestamp" in run("verify", "out")
    assert run("ledger", "verify", "--checkpoint", "out", "--files", "--json")["verified"] is True
    run("ledger", "publish", pending, "--out", "copy")
    assert run("archive", pending, "--out", "bag", "--json")["releases"] == [pending]
    for folder in ("copy", "bag"):
        homeless = run("verify", folder, "--json", status=3, home="nowhere")
        assert homeless["verified"] is False and "--trust" in homeless["problems"][0]
        assert "Verified" in run("verify", folder).splitlines()[-1]
        assert run("verify", folder, "--trust", "home/site.pem", "--json", home="nowhere")["verified"] is True
        (tmp_path / folder / "more").touch()
        assert run("verify", folder, "--json", status=3)["verified"] is False
    assert "--trust" in run("analyze", "out", "--json", status=3, home="nowhere")["problems"][0]
    assert "proves nothing" in run("verify", "bag", "--trust", "bag/data/certificates/site.pem", status=3)
    assert not (tmp_path / "nowhere").exists()


@pytest.mark.parametrize(
    ("command", "name", "state"),
    [("reject", "first", "rejected"), ("return", "second", "returned"), ("withdraw", "analyst", "withdrawn")],
)
def test_closing_a_release(run, tmp_path, command, name, state):
    pending = lodge(make_board(tmp_path / "home"), submission(ROLES), tmp_path / "out").release_id
    run(command, pending, "--as", "stranger", "--reason", "No", status=3)
    assert run(command, pending, "--as", name, "--reason", "No", "--json")["verdict"] == state
    assert run("ledger", "show", pending, "--json")["reason"] == "No"
    run("ledger", "publish", pending, "--out", "out", status=3)
    run(command, "no-such-id", "--as", name, "--reason", "No", status=2)
    assert not (tmp_path / "out").exists()


def test_exports_and_checkpoints(run, tmp_path):
    make_board(tmp_path / "home")
    kept = run("ledger", "checkpoint").strip()
    run("ledger", "export", "--out", "ledger.JSON")
    assert json.loads((tmp_path / "ledger.JSON").read_text()) == run("ledger", "export", "--json")
    assert "already exists" in run("ledger", "export", "--out", "ledger.JSON", status=2)
    assert len(run("ledger", "export").splitlines()) == 4
    run("ledger", "verify", "--checkpoint", kept)
    assert "has been cut" in run("ledger", "verify", "--checkpoint", "9" + kept, status=3)


def test_configuring_timestamps(run, tmp_path):
    run("init", "--site", "Site", "--pkcs12", write_pkcs12(tmp_path / "own.p12", "Own"))
    run("site", "configure", status=2)
    with timestamp_service() as (url, root, _):
        (tmp_path / "clock.pem").write_bytes(pem([root]))
        assert "again" in run("site", "configure", "--timestamp-url", url, "--timestamp-root", "clock.pem")
        release(Home.open(tmp_path / "home"), tmp_path / "out")
    assert run("site", "configure", "--no-timestamps", "--json")["timestamp_authority"] is None
    assert run("verify", "out", "--json")["signers"][0]["timestamped"] is True
