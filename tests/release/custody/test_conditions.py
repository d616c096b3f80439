"""Conditions on an approval, and decisions that are held until every role has made its own."""

import shutil
import subprocess

import pikepdf
import pytest
from click.testing import CliRunner

from estimators.core.errors import InputError
from poolgate.commands.main import main
from release.custody import signoff
from release.custody.lodge import lodge
from release.custody.refusal import NotAllowed
from release.recipient.verify import verify_release
from tests.homes import PASSPHRASE, ROLES, make_home, submission

BOARD = {"first": "reviewer", "other": "reviewer", "second": "governance"}
CLOSE = {"reject": signoff.reject, "return": signoff.return_for_changes}
LONGEST = ("Delete the extract (by 2031) \\ <b>and</b> make no attempt to link it. " * 4)[:239] + "."


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return make_home(tmp_path_factory.mktemp("site") / "home", reviewers=BOARD.items())


@pytest.fixture
def pending(home, tmp_path):
    return lodge(home, submission(ROLES), tmp_path / "out").release_id


def decide(home, release_id, name, action):
    if action == "approve":
        return signoff.approve(home, release_id, name, PASSPHRASE)
    return CLOSE[action](home, release_id, name, PASSPHRASE, f"Said by {name}", blind=True)


def approve_in_terminal(home, release_id, name, *more):
    env = {"POOLGATE_HOME": str(home.root), "POOLGATE_PASSPHRASE": PASSPHRASE}
    return CliRunner().invoke(main, ["approve", release_id, "--as", name, *more], env=env)


@pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs poppler")
def test_conditions_are_printed_whole_signed_and_recorded(home, pending, tmp_path):
    assert approve_in_terminal(home, pending, "first", "--conditions", LONGEST).exit_code == 4
    assert approve_in_terminal(home, pending, "second").exit_code == 0
    report = tmp_path / "out" / "report.pdf"
    text = subprocess.run(["pdftotext", "-raw", report, "-"], capture_output=True, text=True).stdout
    assert f"UTC Conditions: {LONGEST} Approved as governance" in " ".join(text.split())
    with pikepdf.open(report) as pdf:
        assert str(pdf.Root.AcroForm.Fields[1].V.Reason) == f"Approved as reviewer. Conditions: {LONGEST}"
    assert [one.conditions for one in home.ledger.release(pending).approvals] == [LONGEST, None]


@pytest.mark.parametrize("text", [LONGEST, "Удалить до 2031 года. Conditions: none"])
def test_the_recipient_is_told_the_conditions(home, pending, tmp_path, text):
    signoff.approve(home, pending, "first", PASSPHRASE, conditions=text)
    signoff.approve(home, pending, "second", PASSPHRASE)
    assert [one.conditions for one in verify_release(tmp_path / "out", [home.trusted]).signers] == [None, text, None]
    said = CliRunner().invoke(main, ["verify", str(tmp_path / "out"), "--trust", str(home.anchor)])
    assert (said.exit_code, f"Conditions set by first: {text}" in " ".join(said.output.split())) == (0, True)


@pytest.mark.parametrize(("text", "cause"), [("a" * 241, "240 fit"), ("病" * 121, "240 fit"), ("a\u202eb", "control")])
def test_conditions_that_cannot_be_printed_sign_nothing(home, pending, text, cause):
    with pytest.raises(InputError, match=cause):
        signoff.approve(home, pending, "first", PASSPHRASE, conditions=text)
    assert home.ledger.release(pending).approvals == ()


@pytest.mark.parametrize(
    ("first", "second", "state", "by"),
    [
        ("approve", "approve", "released", "second"),
        ("approve", "return", "returned", "second"),
        ("return", "approve", "returned", "first"),
        ("reject", "approve", "rejected", "first"),
        ("reject", "return", "rejected", "first"),
        ("return", "reject", "rejected", "second"),
    ],
)
def test_blinded_decisions_wait_for_each_other_and_the_gravest_holds(home, pending, tmp_path, first, second, state, by):
    assert decide(home, pending, "first", first).awaiting == ("governance",)
    assert decide(home, pending, "second", second).verdict == state
    assert (home.ledger.release(pending).decided_by, (tmp_path / "out").exists()) == (by, state == "released")


def test_nobody_can_approve_past_a_held_rejection(home, pending, tmp_path):
    decide(home, pending, "first", "reject")
    for name in ("first", "other"):
        with pytest.raises(NotAllowed, match="already"):
            decide(home, pending, name, "approve")
    done = approve_in_terminal(home, pending, "second")
    assert (done.exit_code, "is rejected" in done.output, (tmp_path / "out").exists()) == (3, True, False)


def test_an_objection_counts_though_a_colleague_has_signed_for_the_role(home, pending):
    decide(home, pending, "first", "approve")
    assert decide(home, pending, "other", "return").awaiting == ("governance",)
    assert decide(home, pending, "second", "approve").verdict == "returned"


def test_an_open_return_does_not_soften_a_held_rejection(home, pending):
    decide(home, pending, "first", "reject")
    assert signoff.return_for_changes(home, pending, "other", PASSPHRASE, "Say more").verdict == "rejected"
