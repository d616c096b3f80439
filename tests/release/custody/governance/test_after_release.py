import csv
import io
import json
from datetime import timedelta

import pytest
import sqlalchemy as sa
from click.testing import CliRunner

from poolgate.commands.main import main
from release import InputError, NotAllowed, Steward
from release.custody.governance.register import register
from release.custody.inspection import inspect
from release.site.governance.given import today
from tests.desk import POOLS, TRIAL, pdf_text, trial
from tests.governed import PROJECT, ROWS, SIGNED_OFF, members, on
from tests.homes import PASSPHRASE


@pytest.fixture
def run(site, monkeypatch):
    monkeypatch.chdir(site.folder)

    def run(*arguments, status=0):
        env = {"POOLGATE_HOME": "home", "POOLGATE_PASSPHRASE": PASSPHRASE}
        done = CliRunner().invoke(main, arguments, env=env, catch_exceptions=False)
        assert done.exit_code == status, done.output
        return json.loads(done.stdout) if "--json" in arguments else " ".join(done.output.split())

    return run


def ids(found):
    return [one["release_id"] for one in found]


def test_a_person_is_found_in_just_the_releases_whose_members_they_are(site):
    made = [
        site.release(project="relapse"),
        site.release(cohort=TRIAL | {"covariates": ["sex"]}, design=ROWS | {"band": {}}),
    ]
    site.release(design=POOLS | {"pool_size": 2})
    inside = {one.release_id: set(members(one).id) for one in made}
    for someone in trial().id[:12]:
        found = site.steward.person(someone, "trial")
        assert ids(found["releases"]) == [name for name in inside if someone in inside[name]]
        assert ids(found["counted_in"]) == [name for name in inside if someone not in inside[name]]
    line = site.steward.person(members(made[0]).id[0], "trial")["releases"][0]
    told = {"date": today().isoformat(), "recipient": "Centre", "purpose": "A test", "columns": ["arm", "age"]}
    assert told.items() <= line.items()
    assert "Check its spelling" in site.steward.person("MRN", "trial")["notes"][0]


def test_a_release_whose_footprint_is_lost_is_said_to_be_unsearchable(site, run):
    released = site.release()
    with site.home.ledger.database.transaction() as connection:
        connection.execute(sa.text("DELETE FROM footprints"))
    said = run("ledger", "person", "MRN00001", "--dataset", "trial")
    assert "cannot be searched" in said and released.release_id in said and "No release that could be" in said


@pytest.mark.slow
def test_a_recall_stops_copies_signs_a_notice_and_still_counts(site, run):
    one = (released := site.release(project="relapse")).release_id
    run("recall", one, "--as", "analyst", "--reason", "Why not", status=3)
    run("recall", one, "--as", "first", "--reason", "Sent <b>twice</b>", "--out", "notice.pdf")
    run("recall", one, "--as", "first", "--reason", "Again", status=3)
    run("ledger", "publish", one, "--out", "copy", status=3)
    assert all(words in pdf_text("notice.pdf") for words in (one, "Sent <b>twice</b>", "first (reviewer)"))
    assert f"the recall of {one}" in run("verify", "notice.pdf")
    (site.folder / "notice.pdf").write_bytes((site.folder / "notice.pdf").read_bytes().replace(b"1.7", b"1.6", 1))
    run("verify", "notice.pdf", status=3)
    assert one in site.check()["related"] and "Sent <b>twice</b>" in run("ledger", "show", one)
    run("archive", one, "--out", "bag")
    assert run("verify", "bag", "--json")["verified"] and not list(site.folder.glob("bag/**/extract.csv"))
    assert "REC 1/23" in (site.folder / "bag/data/ledger/entries.json").read_text()
    assert not inspect(site.home, [str(released.out)], with_files=True)


def test_a_recall_needs_a_release_and_the_reviewers_passphrase(site):
    with pytest.raises(NotAllowed, match="A reviewer can reject it"):
        site.recall(site.release(rules=SIGNED_OFF).release_id)
    with pytest.raises(InputError, match="wrong"):
        site.steward.recall(one := site.release().release_id, passphrase="other", reason="Ended")
    assert site.home.ledger.release(one).state == "released"


@pytest.mark.slow
def test_destruction_falls_due_then_overdue_until_it_is_confirmed(site, run):
    recalled, ended, _ = (site.release(project=name).release_id for name in ("relapse", "relapse", None))
    assert run("ledger", "overdue") == "No destruction is due."
    site.recall(recalled, destroy_by=today() + timedelta(7))
    for day, expected in (
        ((today() + timedelta(7)).isoformat(), [(recalled, False)]),
        ((today() + timedelta(8)).isoformat(), [(recalled, True)]),
        ("2099-01-31", [(recalled, True), (ended, False)]),
        ("2099-02-01", [(recalled, True), (ended, True)]),
    ):
        with on(day):
            assert [(one["release_id"], one["overdue"]) for one in site.steward.destructions_due()] == expected
    run("ledger", "destroyed", ended, "--confirmed-by", "Their manager", "--evidence", "trial.csv")
    run("ledger", "destroyed", ended, "--confirmed-by", "Another", status=3)
    run("ledger", "publish", ended, "--out", "copy", status=3)
    with on("2099-02-01"):
        assert ids(run("ledger", "overdue", "--json")["overdue"]) == [recalled]


def test_the_ledger_lists_shows_and_filters_by_what_left(site, run):
    governed = site.release(project="relapse").release_id
    plain = site.release(cohort=TRIAL | {"covariates": ["arm"]}, recipient="Acme Insurance").release_id
    for flags, expected in (
        (["--dataset", "Trial"], [governed]),
        (["--project", "relapse"], [governed]),
        (["--recipient", "acme"], [plain]),
        (["--column", "age"], [governed]),
        (["--column", "arm"], [governed, plain]),
    ):
        assert ids(run("ledger", "list", *flags, "--json")["releases"]) == expected
    assert "ledger person" in run("ledger", "list", "MRN00001")
    run("ledger", "incident", governed, "--description", "Sent to the wrong address", "--on", "2020-01-02")
    shown = run("ledger", "show", governed)
    assert all(one in shown for one in ("project relapse", "dataset trial", "arm, age", "2020-01-02: Sent to the"))


def test_the_register_has_a_line_for_each_project_that_had_data_and_text_stays_text(site):
    said = {
        "title": "=1+1",
        "lay_summary": "<script>x</script>",
        "public_benefit": "Care",
        "approval_date": "2020-02-03",
    }
    site.steward.add_project("unused", **PROJECT)
    site.release(project="relapse"), site.release(project="relapse"), site.release(title="Private words")
    assert "no lay summary" in register(site.home).notes[0]
    site.steward.describe_project("relapse", **said)
    found = register(site.home)
    (line,) = csv.DictReader(io.StringIO(found.to_csv().decode()))
    assert [*line.values()][:7] == ["Centre", "'=1+1", "<script>x</script>", "Care", "2020-02-03", "trial", "Release"]
    page = found.to_html().decode()
    assert (line["releases"], found.outside) == ("2", 1) and "&lt;script" in page
    assert not any(words in page for words in ("<script", "Private words", "analyst"))


def test_each_act_in_the_terminal_is_one_entry(site, run):
    before = site.home.ledger.checkpoint().sequence
    for command in (
        "dataset add wilms wilms.csv --id seqno --sensitive histol --never instit,study",
        "project add w --recipient Centre --datasets wilms --approval REC --expires 2099-01-01 --document trial.csv",
        "project describe w --title Wilms",
        "project renew w --approval REC2 --expires 2100-01-01",
        "project close w --reason Done",
        "site require --signoff reviewer",
    ):
        run(*command.split(), "--as", "keeper")
    assert [one.actor for one in site.home.ledger.entries(after=before)] == ["keeper"] * 6
    assert "never leaves" in run("dataset", "show", "wilms") and "4,028" in run("dataset", "list")
    assert "closed" in run("project", "list") and "REC2" in run("project", "show", "w", "--documents", "papers")
    assert (site.folder / "papers/1-trial.csv").read_bytes() == (site.folder / "trial.csv").read_bytes()
    run("init", "--site", "Other", "--signoff", "reviewer", "--require-project", "--home", "other")
    assert Steward("other").require() == {"signoff": ["reviewer"], "project": True}
