"""A bag satisfies other tools, verifies with no home, and shows any change."""

import json
import shutil
import subprocess
from dataclasses import replace
from datetime import date, timedelta

import bagit
import pytest

from estimators.core.errors import InputError
from release.custody import signoff
from release.custody.archive import contents
from release.custody.archive.bag import retention_date, write_bag
from release.custody.archive.bag_check import verify_bag
from release.custody.archive.selection import decided
from release.custody.inspection import inspect
from release.custody.lodge import lodge
from release.recipient.folder import Folder
from release.site.storage import digests
from tests.homes import PASSPHRASE, ROLES, cheap_keys, make_board, make_home, read_folder, release, submission


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """One release in each of four states, and a key rotated since."""
    home = make_board(tmp_path_factory.mktemp("site") / "home", site="Hôpital: 李 ../%0A", retention_years=25)
    release(home, home.root.parent / "out", ROLES, title="../../=x")
    lodge(home, submission(passed=False, failed=("min_cell",)), None)
    signoff.reject(home, lodge(home, submission(ROLES), None).release_id, "first", PASSPHRASE, "No agreement")
    lodge(home, submission(ROLES), None)
    with cheap_keys():
        home.rotate_keys()
    return home


@pytest.fixture(scope="module")
def ids(home):
    return {str(one.state): one.release_id for one in home.ledger.releases()}


@pytest.fixture(scope="module")
def bag(home):
    write_bag(home, decided(home), out := home.root.parent / "bag")
    return out


def test_other_tools_accept_it(bag):
    opened = bagit.Bag(str(bag))
    assert opened.validate() and opened.version_info == (1, 0)
    assert opened.info["Source-Organization"] == "Hôpital: 李 ../%0A"
    assert int(opened.info["Retain-Until"][:4]) - int(opened.info["Bagging-Date"][:4]) == 25
    subprocess.run(["sha256sum", "--strict", "-c", contents.MANIFEST, contents.TAG_MANIFEST], cwd=bag, check=True)


def test_it_holds_every_decision_but_only_released_data(home, bag, ids):
    files = Folder(bag)
    assert verify_bag(files, [home.trusted]).verified and not inspect(home, [str(bag)])
    for state in ("released", "refused", "rejected"):
        assert json.loads(files[f"data/decisions/{ids[state]}.json"])["state"] == state
        assert files[f"data/policies/{ids[state]}.yaml"].startswith(b"name: trial")
    (only,) = (bag / "data/releases").iterdir()
    assert only.name == ids["released"] and read_folder(only) == read_folder(home.root.parent / "out")
    everything = b"".join(files.values())
    assert not any(text in everything for text in (b"patient-0417", b"PRIVATE KEY", ids["pending"].encode()))


def test_the_dossier_goes_in_only_on_request(home, ids, tmp_path):
    write_bag(home, decided(home, [ids["refused"]] * 2), tmp_path / "bag", with_dossier=True)
    files = Folder(tmp_path / "bag")
    result = verify_bag(files, [home.trusted])
    assert result.verified and result.checks[-1].name == f"dossier {ids['refused']}"
    assert b"patient-0417" in files[f"data/dossiers/{ids['refused']}/members.csv"]
    assert ids["released"].encode() not in b"".join(files.values())
    assert home.ledger.entries(release_id=ids["refused"])[-1].details["dossiers"] is True


def test_a_change_to_any_file_is_caught(home, bag):
    files = dict(Folder(bag))
    for name, data in files.items():
        assert not verify_bag(files | {name: data.replace(b"e", b"E", 1) + b" "}, [home.trusted]).verified, name
        assert not verify_bag({one: files[one] for one in files if one != name}, [home.trusted]).verified, name


def test_rewriting_the_manifests_hides_nothing(home, bag, ids):
    files = dict(Folder(bag)) | {f"data/decisions/{ids['rejected']}.json": b"{}"}
    payload = {name: data for name, data in files.items() if name.startswith("data/")}
    files[contents.MANIFEST] = contents.manifest_bytes(digests(payload))
    tags = {name: files[name] for name in contents.read_manifest(files[contents.TAG_MANIFEST])}
    files[contents.TAG_MANIFEST] = contents.manifest_bytes(digests(tags))
    assert "manifest-sha256.txt has been changed." in verify_bag(files, [home.trusted]).problems


def test_an_added_file_or_link_is_caught(home, bag, tmp_path):
    copy = shutil.copytree(bag, tmp_path / "copy")
    (copy / "fetch.txt").touch()
    (copy / "data" / "link").symlink_to(bag)
    assert [text.split()[0] for text in verify_bag(Folder(copy), [home.trusted]).problems] == ["fetch.txt", "data/link"]


def test_the_bags_own_anchor_is_not_trusted(bag, tmp_path):
    assert "no trusted site" in verify_bag(Folder(bag), [make_home(tmp_path / "home").trusted]).problems[0]


def test_what_cannot_be_archived(home, bag, ids):
    day = home.ledger.release(ids["released"]).decided_on
    assert ids["released"] in [one.release_id for one in decided(home, since=day, until=day)]
    for named, choice in {
        "awaits sign-off": {"release_ids": [ids["pending"]]},
        "Nothing was decided": {"until": day - timedelta(days=1)},
        "after it ends": {"since": day, "until": date(2001, 1, 1)},
        "not both": {"release_ids": [ids["released"]], "since": day},
    }.items():
        with pytest.raises(InputError, match=named):
            decided(home, **choice)
    with pytest.raises(InputError, match="already exists"):
        write_bag(home, decided(home), bag)


def test_retention_runs_from_the_latest_decision(home):
    chosen = [replace(decided(home)[0], decided=time) for time in ("2028-02-29T10:00:00Z", "2027-06-01T10:00:00Z")]
    assert retention_date(home, chosen) == date(2053, 3, 1)
    assert retention_date(home, chosen, date(2030, 1, 1)) == date(2030, 1, 1)
    with pytest.raises(InputError, match="before the decision"):
        retention_date(home, chosen, date(2028, 1, 1))
