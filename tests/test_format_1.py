"""What the first version stored must open whole in every later one. Never remake the fixture: migrate instead.

It is a simulated cohort's site, with its keys removed: a signed-off pooled release, a case-cohort release, a refusal
and an archive.
"""

import io
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest

from release import analyze_releases, check_request
from release.custody.decision import Decision
from tests.stored import enter, private_keys, restore_secret, run, stored_result


@pytest.fixture
def site(tmp_path, monkeypatch):
    enter("format-1", tmp_path, monkeypatch)


def test_the_fixture_holds_no_private_key():
    assert private_keys("format-1") == []


def test_the_ledger_and_its_files_verify(site):
    assert run("ledger", "verify", "--files", "--checkpoint", "rows", "--checkpoint", "bag")["verified"]
    assert sorted(one["state"] for one in run("ledger", "list")["releases"]) == ["refused", "released", "released"]


@pytest.mark.parametrize("folder", ["pooled", "rows", "bag"])
def test_what_went_out_verifies(site, folder):
    assert run("verify", folder, "--trust", "home/site.pem")["verified"]


@pytest.mark.parametrize("folder", ["pooled", "rows"])
def test_a_release_still_gives_its_reports_figures(site, folder):
    found = analyze_releases(folder).to_dict()["terms"]
    for name, term in stored_result(folder)[1]["utility"]["terms"].items():
        assert {key: found[name][key] for key in ("coef", "se")} == pytest.approx(term["extract"], rel=1e-6)


@pytest.fixture
def keyed(site):
    restore_secret()


def test_the_stored_requests_meet_their_own_history(keyed):
    release_id, stored = stored_result("pooled")
    again = check_request("pooled.yaml").to_dict()
    assert again["verdict"] == "passed" and release_id in again["related"]
    assert again["utility"]["terms"]["age"]["extract"] == pytest.approx(stored["utility"]["terms"]["age"]["extract"])
    assert check_request("refused.yaml").failed == ("max_reconstructed", "max_forced_share")


def test_a_further_column_with_gaps_gets_the_stored_pools_and_times(keyed):
    people = pd.read_csv("cohort.csv")
    smoker = pd.Series(people.index % 3 == 0, dtype="Int64").mask(people.index % 100 == 0)
    people.assign(smoker=smoker).to_csv("cohort.csv", index=False)
    Path("more.yaml").write_text(Path("pooled.yaml").read_text().replace("[arm, age]", "[arm, age, smoker]"))
    with mock.patch.object(Decision, "of", wraps=Decision.of) as decided:
        result = check_request("more.yaml").to_dict()
    assert result["verdict"] == "passed" and result["reuses"] == stored_result("pooled")[0]
    now, then = pd.read_csv(io.BytesIO(decided.call_args.args[0].built.data)), pd.read_csv("pooled/extract.csv")
    same = ["case", "time", "arm[treated]", "age"]
    assert 0.9 * len(then) < len(now) < len(then)
    assert len(now[same].drop_duplicates().merge(then[same].drop_duplicates())) == len(now[same].drop_duplicates())
