"""Nothing leaves until every role has signed, each a different person and none the requester."""

import pytest

from estimators.core.errors import InputError
from release.custody import signoff
from release.custody.frozen import Damaged, frozen_paths, released_files
from release.custody.lodge import lodge
from release.custody.publish import publish
from release.custody.refusal import NotAllowed
from release.custody.transitions import Action
from release.recipient.verify import verify_release
from release.site.keys import OwnKey, WrongPassphrase
from release.site.ledger.book import UnknownRelease
from release.site.reviewers import add_reviewer, deactivate_reviewer
from tests.authorities import write_pkcs12
from tests.homes import PASSPHRASE, ROLES, cheap_keys, make_board, make_home, read_folder, release, submission

BOARD = {"first": "reviewer", "other": "Reviewer", "second": "governance", "Ana Lyst": "governance", "clerk": "post"}
ACTIONS = {
    "released": lambda home, one: [signoff.approve(home, one, name, PASSPHRASE) for name in ("second", "first")][-1],
    "rejected": lambda home, one: signoff.reject(home, one, "first", PASSPHRASE, "No agreement"),
    "returned": lambda home, one: signoff.return_for_changes(home, one, "second", PASSPHRASE, "No agreement"),
    "withdrawn": lambda home, one: signoff.withdraw(home, one, "Analyst", "No agreement"),
}


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return make_home(tmp_path_factory.mktemp("site") / "home", reviewers=BOARD.items())


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def pending(home, out):
    return lodge(home, submission(ROLES), out).release_id


def test_the_last_approval_lets_out_the_reviewed_copy(home, pending, out):
    reviewed = frozen_paths(home, home.ledger.release(pending))["report.pdf"].read_bytes()
    assert signoff.approve(home, pending, "FIRST", PASSPHRASE).awaiting == ("governance",)
    assert not out.exists()
    with pytest.raises(NotAllowed):
        publish(home, pending, out)
    assert signoff.approve(home, pending, "second", PASSPHRASE).verdict == "released"
    files = read_folder(out)
    assert files.pop("report.pdf").startswith(reviewed) and files == submission(ROLES).files
    assert verify_release(out, [home.trusted]).verified
    events = [(entry.event, entry.actor) for entry in home.ledger.entries(release_id=pending)]
    assert events == [
        ("submitted", "analyst"),
        ("approved", "first"),
        ("approved", "second"),
        ("released", "second"),
        ("published", None),
    ]


@pytest.mark.parametrize("state", ACTIONS)
def test_every_decision_is_final(home, pending, out, state):
    assert ACTIONS[state](home, pending).verdict == state
    record = home.ledger.release(pending)
    assert record.state == state and record.reason == (None if state == "released" else "No agreement")
    assert out.exists() == (pending in dict(home.ledger.footprints())) == (state == "released")
    for action in ACTIONS.values():
        with pytest.raises(NotAllowed, match=f"already {state}"):
            action(home, pending)


@pytest.mark.parametrize("changes", [{"passed": False}, {"passed": True}])
def test_nobody_approves_past_a_failed_rule(home, out, changes):
    refused = lodge(home, submission(ROLES, failed=("min_cell",), **changes), out)
    with pytest.raises(NotAllowed, match="min_cell"):
        signoff.approve(home, refused.release_id, "first", PASSPHRASE)
    assert refused.verdict == "refused" and not out.exists() and not home.frozen(refused.release_id).exists()


def test_who_may_not_act(home, pending):
    signoff.approve(home, pending, "first", PASSPHRASE)
    before = home.ledger.checkpoint()
    for name, why in {
        "first": "already approved",
        "other": "already signed as Reviewer",
        "Ana Lyst": "cannot review",
        "ａｎａ\u200blyst": "cannot review",
        "clerk": "has the role post",
        "stranger": "not an active reviewer",
    }.items():
        with pytest.raises(NotAllowed, match=why):
            signoff.approve(home, pending, name, PASSPHRASE)
    with pytest.raises(NotAllowed, match="has the role post"):
        signoff.reject(home, pending, "clerk", PASSPHRASE, "No")
    with pytest.raises(NotAllowed, match="Only the requester"):
        signoff.withdraw(home, pending, "first")
    assert home.ledger.checkpoint() == before
    possible = signoff.obstacles(home, home.ledger.release(pending), "first")
    assert {action for action, why in possible.items() if why is None} == {Action.REJECT, Action.RETURN}


def test_bad_input_changes_nothing(home, pending):
    before = home.ledger.checkpoint()
    with pytest.raises(WrongPassphrase):
        signoff.approve(home, pending, "first", "not the passphrase")
    with pytest.raises(UnknownRelease):
        signoff.approve(home, "../keys", "first", PASSPHRASE)
    for close in (signoff.reject, signoff.return_for_changes):
        with pytest.raises(WrongPassphrase):
            close(home, pending, "first", "", "No")
        with pytest.raises(InputError, match="give a reason"):
            close(home, pending, "first", PASSPHRASE, " \u200b\n")
        with pytest.raises(InputError, match="4,000"):
            close(home, pending, "first", PASSPHRASE, "x" * 4001)
    assert home.ledger.checkpoint() == before


def test_a_frozen_copy_that_was_changed_is_never_signed(home, pending):
    (home.frozen(pending) / "extract.csv").write_text("id\npatient-0417\n")
    with pytest.raises(Damaged, match=r"extract\.csv"):
        signoff.approve(home, pending, "first", PASSPHRASE)


def test_a_folder_that_appeared_meanwhile_is_left_alone(home, pending, out, tmp_path):
    with pytest.raises(InputError, match=f"kept for {pending}"):
        lodge(home, submission(), out)
    out.mkdir()
    signoff.approve(home, pending, "first", PASSPHRASE)
    with pytest.raises(InputError, match="already exists"):
        signoff.approve(home, pending, "second", PASSPHRASE)
    assert home.ledger.release(pending).awaiting == ("governance",) and not any(out.iterdir())
    signoff.approve(home, pending, "second", PASSPHRASE, tmp_path / "elsewhere")
    assert verify_release(tmp_path / "elsewhere", [home.trusted]).verified


def test_a_release_with_no_folder_stays_in_the_home_until_published(home, out):
    kept = release(home, None, ROLES)
    assert kept.verdict == "released" and kept.out is None
    publish(home, kept.release_id, out)
    assert read_folder(out) == released_files(home, home.ledger.release(kept.release_id))
    assert home.ledger.release(kept.release_id).published == (str(out),)
    with pytest.raises(InputError, match="already exists"):
        publish(home, kept.release_id, out)


def test_repeating_a_pending_request_gives_the_same_release(home, out):
    first, again = (lodge(home, submission(ROLES, request_key="same"), out) for _ in range(2))
    assert first == again


def test_earlier_releases_verify_after_deactivation_and_rotation(tmp_path):
    home = make_board(tmp_path / "home")
    anchor, old_key = home.trusted, home.certificate()
    early, waiting = release(home, tmp_path / "early", ROLES), lodge(home, submission(ROLES), tmp_path / "waiting")
    deactivate_reviewer(home, "first")
    with pytest.raises(NotAllowed, match="not an active reviewer"):
        signoff.approve(home, waiting.release_id, "first", PASSPHRASE)
    with cheap_keys():
        home.rotate_keys()
        own = OwnKey.from_pkcs12(write_pkcs12(tmp_path / "own.p12", "Third"), PASSPHRASE)
        add_reviewer(home, "third", "reviewer", PASSPHRASE, own)
    for name in ("second", "third"):
        signoff.approve(home, waiting.release_id, name, PASSPHRASE)
    late = release(home, tmp_path / "late")
    assert home.certificate().public_key() != old_key.public_key() and not home.ledger.problems()
    assert all(verify_release(one.out, [anchor]).verified for one in (early, waiting, late))
