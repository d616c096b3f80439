"""A home is private, is never overwritten, and takes keys from outside."""

import json
import shutil
import subprocess
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import pytest
from cryptography.hazmat.primitives.asymmetric import ec, rsa

from estimators.core.errors import InputError
from release.recipient.verify import verify_release
from release.site.certificates import Holder, Kind, parse_anchors, pem
from release.site.home import Home
from release.site.keys import OwnKey, SigningKey
from release.site.names import checked_name, person
from release.site.reviewers import add_reviewer, deactivate_reviewer, reviewers
from tests.authorities import authority, write_pkcs12
from tests.homes import PASSPHRASE, ROLES, cheap_keys, make_board, make_home, release, rsa_key


@pytest.fixture(autouse=True)
def quickly():
    with cheap_keys():
        yield


def test_only_the_owner_can_read_it(tmp_path):
    home = make_board(tmp_path / "home")
    release(home, tmp_path / "out", ROLES)
    assert not [path for path in [home.root, *home.root.rglob("*")] if path.stat().st_mode & 0o077]


def test_each_site_has_its_own_secret(tmp_path):
    one, other = (Home.create(tmp_path / name, name) for name in ("one", "other"))
    assert Home.open(one.root).key == one.key != other.key


def test_nothing_is_overwritten(tmp_path):
    anchor = make_home(tmp_path / "home").anchor.read_bytes()
    with pytest.raises(InputError, match="already holds a site"):
        make_home(tmp_path / "home")
    with pytest.raises(InputError, match="not empty"):
        make_home(tmp_path)
    assert (tmp_path / "home" / "site.pem").read_bytes() == anchor


@pytest.mark.parametrize(
    "settings",
    [{"site": " \u200b"}, {"retention_years": 0}, {"timestamp_url": "file:///x"}, {"ledger_url": "mysql://x/y"}],
)
def test_bad_settings_leave_no_home(tmp_path, settings):
    with pytest.raises(InputError):
        Home.create(tmp_path / "home", **{"site": "Site"} | settings)
    assert not (tmp_path / "home").exists()


def test_a_missing_or_newer_home_is_named(tmp_path):
    with pytest.raises(InputError, match="poolgate init"):
        Home.open(tmp_path / "home")
    (make_home(tmp_path / "home").root / "settings.json").write_text(json.dumps({"site": "Site", "format": 2}))
    with pytest.raises(InputError, match="Upgrade"):
        Home.open(tmp_path / "home")


@pytest.mark.skipif(not shutil.which("pdfsig"), reason="needs poppler")
def test_a_pdf_reader_sees_the_institutions_certificate(tmp_path):
    own = OwnKey.from_pkcs12(write_pkcs12(tmp_path / "site.p12", "Records office"), PASSPHRASE)
    home = make_home(tmp_path / "home", own_key=own)
    out = release(home, tmp_path / "out").out
    said = subprocess.run(["pdfsig", out / "report.pdf"], capture_output=True, text=True).stdout
    assert "Common Name: Records office" in said and "Signature is Valid" in said
    assert verify_release(out, [home.trusted]).verified
    assert not verify_release(out, [make_home(tmp_path / "other").trusted]).verified


@pytest.mark.parametrize(
    ("options", "passphrase", "named"),
    [
        ({}, "wrong", "passphrase is wrong"),
        ({"days": -1}, PASSPHRASE, "valid only from"),
        ({"signs": False}, PASSPHRASE, "nonRepudiation"),
        ({"key": ec.generate_private_key(ec.SECP256R1())}, PASSPHRASE, "RSA"),
        ({"key": rsa.generate_private_key(65537, 1024)}, PASSPHRASE, "1024 bits"),
    ],
)
def test_a_key_that_cannot_sign_is_refused(tmp_path, options, passphrase, named):
    with pytest.raises(InputError, match=named):
        OwnKey.from_pkcs12(write_pkcs12(tmp_path / "key.p12", "Records office", **options), passphrase)


def test_an_expired_key_signs_nothing_until_it_is_rotated(tmp_path):
    home, key = make_home(tmp_path / "home"), rsa_key("old")
    ended = datetime.now(UTC) - timedelta(hours=1)
    expired = home.authority().issue(Holder(Kind.SITE, home.site, home.site), key.public_key(), ended)
    SigningKey(key, expired).write(home.keys / "site.json")
    with pytest.raises(InputError, match="rotate-key"):
        release(home, None)
    home.rotate_keys()
    assert release(home, None).verdict == "released"


def test_the_register_of_reviewers(tmp_path):
    home = make_home(tmp_path / "home")
    own = OwnKey.from_pkcs12(write_pkcs12(tmp_path / "own.p12", "Records office"), PASSPHRASE)
    add_reviewer(home, "../First One", "reviewer", PASSPHRASE, own)
    for named, arguments in {
        "already a reviewer": ("../firstone", "governance", PASSPHRASE),
        "already belongs": ("second", "governance", PASSPHRASE, own),
        "at least 10": ("second", "governance", "short"),
        "A role": ("second", "", PASSPHRASE),
    }.items():
        with pytest.raises(InputError, match=named):
            add_reviewer(home, *arguments)
    deactivate_reviewer(home, "../FIRST ONE")
    assert not list((home.keys / "reviewers").iterdir())
    with pytest.raises(InputError, match="No active reviewer"):
        deactivate_reviewer(home, "../First One")
    add_reviewer(home, "../First One", "governance", PASSPHRASE, own)
    assert [(one.role, one.active) for one in reviewers(home)] == [("reviewer", False), ("governance", True)]


def test_joined_anchors_keep_their_own_timestamp_authorities(tmp_path):
    one, other, clock = make_home(tmp_path / "one"), make_home(tmp_path / "other"), authority("Clock root")[0]
    one.configure(replace(one.settings), [clock])
    joined = parse_anchors(one.anchor.read_bytes() + other.anchor.read_bytes(), "both")
    assert [anchor.timestamp_roots for anchor in joined] == [(clock,), ()]
    for data in (b"text", pem([clock]), pem([one.certificate()])):
        with pytest.raises(InputError, match=r"site\.pem"):
            parse_anchors(data, "given")


def test_names():
    assert len({person(name) for name in ("Zoë Ann", "ZOE\u0308  ann ", "ｚｏëann", "Zoë\u00a0A\u200dnn")}) == 1
    assert person("Zoe Ann") != person("Zoë Ann")
    assert checked_name(" a \n b ", "It") == "a b"
    for name in ("", "a\x1b[2J", "\udcff", "a" * 121):
        with pytest.raises(InputError):
            checked_name(name, "It")
