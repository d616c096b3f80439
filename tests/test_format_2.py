"""What version 0.2.0 stored must open whole in every later one. Never remake the fixture: migrate instead.

It is a site of simulated cohorts, with its keys removed: a dataset with an objection, a project, a signed-off release
under a protocol, a recalled summary and its archive, a private table, two years of one cohort, a check and an account.
"""

from pathlib import Path

import pytest

from release import analyze_releases, check_request
from tests.stored import enter, private_keys, restore_secret, run, stored_result

FOLDERS = ["pooled", "summary", "table", "year1", "year2"]


@pytest.fixture(autouse=True)
def site(tmp_path, monkeypatch):
    enter("format-2", tmp_path, monkeypatch)


def test_the_fixture_holds_no_private_key():
    assert private_keys("format-2") == []


def test_the_ledger_and_its_files_verify():
    assert run("ledger", "verify", "--files", "--checkpoint", "year2", "--checkpoint", "bag")["verified"]
    assert sorted(one["state"] for one in run("ledger", "list")["releases"]) == ["recalled", *["released"] * 4]


@pytest.mark.parametrize("path", ["bag", "notice.pdf"])
def test_the_archive_and_the_notice_verify(path):
    assert run("verify", path, "--trust", "home/site.pem")["verified"]


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_release_verifies_and_gives_its_reports_figures(folder):
    found = analyze_releases(folder).to_dict()["terms"]
    for name, term in stored_result(folder)[1]["utility"]["terms"].items():
        assert {key: found[name][key] for key in ("coef", "se")} == pytest.approx(term["extract"], rel=1e-6)


def test_the_dataset_its_objection_and_the_earlier_pools_are_remembered():
    restore_secret()
    release_id, stored = stored_result("pooled")
    again = check_request("pooled.yaml").to_dict()
    assert (again["verdict"], again["related"], again["flow"]["people"]) == ("passed", [release_id], 1499)
    assert again["utility"]["terms"]["age"]["extract"] == pytest.approx(stored["utility"]["terms"]["age"]["extract"])
    assert again["earlier_checks"] == 1


def test_the_budget_is_still_spent():
    restore_secret()
    Path("more.yaml").write_text(Path("table.yaml").read_text().replace("periods: 2", "periods: 3"))
    assert check_request("table.yaml").failed == () and check_request("more.yaml").failed == ("max_epsilon",)


def test_the_second_year_still_follows_the_first():
    restore_secret()
    again = check_request("year2.yaml").to_dict()
    assert again["verdict"] == "passed" and again["flow"] == stored_result("year2")[1]["flow"]


def test_the_account_is_read():
    assert "analyst@example.org" in str(run("account", "list"))
