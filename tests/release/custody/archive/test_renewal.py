"""An archive says when it will stop verifying, and timestamps keep it going."""

import json
from dataclasses import replace
from datetime import UTC, datetime, timedelta

import bagit
import pytest
from click.testing import CliRunner

from poolgate.commands.main import main
from release.custody.archive.bag_check import verify_bag
from release.custody.archive.renewal import Renewal, proved_since
from release.recipient.folder import Folder
from release.site.keys import OwnKey
from tests.authorities import timestamp_service, write_pkcs12
from tests.homes import PASSPHRASE, make_home, release

NOW = datetime.now(UTC)
EXPIRED = NOW + timedelta(days=400)


def archive(home, *arguments, expect=0):
    done = CliRunner().invoke(main, ["archive", *map(str, arguments), "--json", "--home", str(home.root)])
    assert done.exit_code == expect, done.output
    return done


@pytest.fixture
def bagged(tmp_path):
    own = OwnKey.from_pkcs12(write_pkcs12(tmp_path / "site.p12", "Hospital"), PASSPHRASE)
    release(home := make_home(tmp_path / "home", own_key=own), tmp_path / "out")
    return home, tmp_path / "bag", archive(home, "--out", tmp_path / "bag")


def test_archive_says_when_an_untimestamped_key_will_expire(bagged):
    home, bag, done = bagged
    end = f"{NOW + timedelta(days=365):%Y-%m-%d}"
    assert f"verifies only until {end}" in done.stderr and json.loads(done.stdout)["verifies_until"] == end
    assert not verify_bag(Folder(bag), [home.trusted], EXPIRED).verified
    assert "needs a timestamp authority" in archive(home, "--renew", bag, expect=2).stderr


def test_renewals_outlive_the_key_and_cover_each_other(bagged):
    home, bag, _ = bagged
    for name in ("Clock", "Next clock"):
        with timestamp_service(name) as (url, root, _):
            home = home.configure(replace(home.settings, timestamp_url=url), [root])
            archive(home, "--renew", bag)
    files = dict(Folder(bag))
    result = verify_bag(files, [home.trusted], EXPIRED)
    assert result.verified and len(result.facts["renewed"]) == 2 and result.facts["verifies_until"] is None
    bagit.Bag(str(bag)).validate()
    first, second = "renewals/0001.json", "renewals/0002.json"
    assert json.loads(files[first])["status"]["crls"]
    for changed in ({first: files[second]}, {first: files[first] + b" "}, {second: b"{}"}, {"renewals/0004.json": b""}):
        assert not verify_bag(files | changed, [home.trusted]).verified
    assert not verify_bag(files, [replace(home.trusted, timestamp_roots=())]).verified
    (bag / "data/README.txt").write_text("changed")
    assert "not renewed" in archive(home, "--renew", bag, expect=2).stderr


def test_a_timestamp_that_was_renewed_too_late_proves_nothing():
    def chain(*years):
        return [Renewal(NOW + timedelta(365 * year), NOW + timedelta(365 * (year + 5))) for year in years]

    assert proved_since(chain(0, 4, 8)) == NOW and proved_since(chain(0, 6, 8)) == NOW + timedelta(365 * 6)
