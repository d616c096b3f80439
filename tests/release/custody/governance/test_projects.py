import pytest
from pypdf import PdfReader

from release import InputError, NotAllowed
from release.custody.frozen import frozen_paths
from release.custody.publish import publish
from release.custody.signoff import approve
from tests.desk import TRIAL, failures, finding
from tests.governed import PROJECT, SIGNED_OFF, Governed, on
from tests.homes import PASSPHRASE


def test_the_rule_passes_within_a_project_through_its_last_day(site):
    with on("2099-01-01"):
        assert finding(site.check(project="Relapse", recipient=" centre"), "project")["status"] == "pass"
    with on("2099-01-02"):
        assert "expired on 2099-01-01" in failures(site.check(project="relapse"))["project"]
        site.steward.renew_project("relapse", expires="2100-01-01", approval="REC 1/23, amended")
        assert not failures(site.check(project="relapse"))
    assert [one["approval"] for one in site.steward.projects()[0]["approvals"]] == ["REC 1/23", "REC 1/23, amended"]


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"project": "relapse", "recipient": "Acme Insurance"}, "and not Acme Insurance"),
        ({"project": "relapse", "cohort": TRIAL}, "not a file that is not registered"),
        ({"project": "theirs"}, "analyst is not one of"),
        ({"rules": {"require_project": True}}, "names no project"),
    ],
)
def test_the_rule_refuses_what_is_outside(site, asked, words):
    site.steward.add_project("theirs", **PROJECT, requesters=["someone else"])
    refused = site.release(**asked)
    assert refused.failed == ("project",) and words in failures(refused.to_dict())["project"]


def test_it_is_judged_again_at_the_last_signature(site):
    pending = site.release(project="relapse", rules=SIGNED_OFF)
    with on("2099-01-02"), pytest.raises(NotAllowed, match="fails the rule `project`"):
        approve(site.home, pending.release_id, "first", PASSPHRASE)
    assert not pending.out.exists() and not site.home.ledger.release(pending.release_id).approvals
    assert approve(site.home, pending.release_id, "first", PASSPHRASE).verdict == "released"


def test_closing_is_final_and_stops_copies(site):
    released = site.release(project="relapse")
    site.steward.close_project("relapse", reason="Published")
    assert "was closed" in failures(site.check(project="relapse"))["project"]
    with pytest.raises(NotAllowed, match="no further copy"):
        publish(site.home, released.release_id, site.folder / "copy")
    with pytest.raises(InputError, match="final"):
        site.steward.renew_project("relapse", expires="2100-01-01", approval="REC 2")


def test_what_the_site_requires_binds_every_policy(site):
    assert site.release(cohort=TRIAL).verdict == "released"
    site.steward.require(signoff=["reviewer"])
    pending = site.release(cohort=TRIAL, rules={"signoff": {"roles": ["Reviewer"]}})
    assert (pending.awaiting, site.release().awaiting) == (("Reviewer",), ("reviewer",))
    assert site.steward.require(project=True) == {"signoff": ["reviewer"], "project": True}
    assert "project" in failures(site.check(policy="baseline"))
    with pytest.raises(NotAllowed, match="now requires one"):
        approve(site.home, pending.release_id, "first", PASSPHRASE)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"expires": "31/12/2099"}, "as a date"),
        ({"datasets": ["other"]}, "No dataset is called"),
        ({"approval": " "}, "approval's reference"),
        ({"approval_date": "2098-01-01"}, "has not come yet"),
        ({"terms": "x" * 601}, "Keep it to 600"),
        ({"name": "RELAPSE", "recipient": "Acme"}, "already a project"),
    ],
)
def test_bad_input_adds_no_project(site, changes, words):
    with pytest.raises(InputError, match=words):
        site.steward.add_project(**{"name": "new"} | PROJECT | changes)
    assert [one["recipient"] for one in site.steward.projects()] == ["Centre"]


@pytest.mark.slow
def test_page_one_names_the_project_its_approval_and_its_terms(tmp_path):
    site, terms = Governed(tmp_path), "Keep it <b>safe</b>. " * 28
    site.steward.add_project("long", **PROJECT, title="Relapse " * 24, approval_date="2020-02-03", terms=terms)
    roles = {"signoff": {"roles": ["reviewer", "governance"]}}
    report = frozen_paths(site.home, site.home.ledger.release(site.release(project="long", rules=roles).release_id))
    first = "".join(PdfReader(report["report.pdf"]).pages[0].extract_text().split())
    for words in ("(long), until 2099-01-01", "REC 1/23, given on 2020-02-03", terms.strip()):
        assert words.replace(" ", "") in first
