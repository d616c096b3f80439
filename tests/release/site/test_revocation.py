"""A revoked key's signatures fail, unless a timestamp shows that they came first."""

from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from click.testing import CliRunner

from estimators.core.errors import InputError
from poolgate.commands.main import main
from release.recipient.verify import verify_release
from release.site.certificates import parse_anchors, pem
from release.site.keys import OwnKey
from release.site.reviewers import reviewers
from release.site.revocation import revoke_reviewer, revoke_site_key
from tests.authorities import timestamp_service, write_pkcs12
from tests.homes import PASSPHRASE, ROLES, cheap_keys, make_board, make_home, release


def test_a_reviewers_key(tmp_path):
    home = make_board(tmp_path / "home")
    out, old = release(home, tmp_path / "out", ROLES).out, home.trusted
    done = CliRunner().invoke(main, ["reviewer", "revoke", "first", "--reason", "Lost", "--home", str(home.root)])
    assert done.exit_code == 0 and [one.active for one in reviewers(home)] == [False, True]
    home.configure(replace(home.settings, retention_years=20))
    for anchors in ([home.trusted], [old, home.trusted]):
        (problem,) = verify_release(out, anchors, despite_expiry=True).problems
        assert "The key of first is revoked" in problem
    assert verify_release(out, [old]).verified and not home.ledger.problems()


def test_the_sites_key_is_replaced_and_never_comes_back(tmp_path):
    own = OwnKey.from_pkcs12(write_pkcs12(tmp_path / "site.p12", "Hospital"), PASSPHRASE)
    home = make_home(tmp_path / "home", own_key=own)
    before = release(home, tmp_path / "before").out
    with cheap_keys():
        revoke_site_key(home, "Token lost")
    assert "revoked" in verify_release(before, [home.trusted]).problems[0]
    assert verify_release(release(home, tmp_path / "after").out, [home.trusted]).verified
    with pytest.raises(InputError, match="has been revoked"):
        home.rotate_keys(own)


def test_a_timestamp_keeps_what_was_signed_before_the_loss(tmp_path):
    now = datetime.now(UTC)
    with timestamp_service(time=now - timedelta(hours=2)) as (url, root, _):
        home = make_board(tmp_path / "home", timestamp_url=url, timestamp_roots=[root])
        out = release(home, tmp_path / "out", ROLES).out
    revoke_reviewer(home, "second", "Lost", now - timedelta(hours=1))
    assert verify_release(out, [home.trusted]).verified
    revoke_reviewer(home, "second", "Lost sooner", now - timedelta(hours=3))
    revoke_reviewer(home, "second", "Again")
    assert not verify_release(out, [home.trusted]).verified


def test_bad_requests_and_another_sites_list_are_refused(tmp_path):
    home, other = make_board(tmp_path / "home"), make_home(tmp_path / "other")
    future = datetime.now(UTC) + timedelta(1)
    for given, named in [
        (("third", "x"), "No reviewer"),
        (("first", " "), "--reason"),
        (("first", "x", future), "past"),
    ]:
        with pytest.raises(InputError, match=named):
            revoke_reviewer(home, *given)
    revoke_reviewer(home, "first", "Lost")
    swapped = home.anchor.read_bytes().replace(pem([home.trusted.certificate]), other.anchor.read_bytes())
    with pytest.raises(InputError, match="did not sign"):
        parse_anchors(swapped, "site.pem")
