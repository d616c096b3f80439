"""Releases as they reach a recipient: zipped, littered, expired, or on a narrow console."""

import json
import shutil
from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest
from click.testing import CliRunner

from estimators.core.errors import InputError
from poolgate.commands.main import main
from release.reading import limits
from release.recipient import verify
from release.recipient.analysis import NotVerified, analyze
from tests.desk import ROW_DESIGNS, TRIAL, Desk, trial
from tests.homes import read_folder
from tests.release.reading.workbooks import zipped


@pytest.fixture(scope="module")
def sent(tmp_path_factory):
    desk, people = Desk(tmp_path_factory.mktemp("sent")), trial(600)
    people = people.assign(arm=people.arm.map({"treated": "高", "control": "+ve"})).rename(columns={"age": "@age"})
    cohort = TRIAL | {"file": desk.save("signs.csv", people), "covariates": ["arm", "`@age`"]}
    return desk.home, desk.release(cohort=cohort, design=ROW_DESIGNS["case-cohort"]).out


def checked(sent, path, files):
    path.write_bytes(zipped(files))
    return verify.verify_release(path, [sent[0].trusted])


@pytest.mark.parametrize("top", ["", "out/", "sent/out/", "out\\", "./"])
def test_a_zip_verifies_with_a_note_on_litter_but_not_with_a_stray(sent, tmp_path, top):
    files = {top + name: data for name, data in read_folder(sent[1]).items()}
    litter = {f"{top}.DS_Store": "x", f"{top}Thumbs.db": "x", "__MACOSX/out/._report.pdf": "x"}
    result = checked(sent, tmp_path / "a.zip", files | litter)
    assert result.verified and ".DS_Store" in result.notes[0]
    for stray in (f"{top}extract2.csv", f"{top}x.DS_Store", "__MACOSX/../extract.csv"):
        assert not checked(sent, tmp_path / "a.zip", files | {stray: "x"}).verified


def test_a_zip_has_limits(sent, tmp_path, monkeypatch):
    for limit, named in (("ZIP_FILES", "2 files"), ("ZIP_BYTES", "2 bytes")):
        with monkeypatch.context() as patch, pytest.raises(InputError, match=f"past the limit of {named}"):
            patch.setattr(limits, limit, 2)
            checked(sent, tmp_path / "a.zip", read_folder(sent[1]))


def test_analyze_takes_a_zip_on_a_narrow_console(sent, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    packed = shutil.make_archive("sent", "zip", sent[1].parent, sent[1].name)
    done = CliRunner(charset="cp1252").invoke(main, ["analyze", packed, "--trust", str(sent[0].anchor)])
    assert done.exit_code == 0 and "arm[\\u9ad8]" in done.stdout


def test_the_codebook_names_what_the_cells_hold(sent):
    cells = pd.read_csv(sent[1] / "extract.csv")
    fields = json.loads((sent[1] / "datapackage.json").read_text())["resources"][0]["schema"]["fields"]
    assert [field["name"] for field in fields] == list(cells) and "'@age" in cells
    listed = next(field["categories"] for field in fields if field["name"] == "arm")
    assert {one["value"] for one in listed} == set(cells.arm) == {"'+ve", "高"}


def test_an_expired_release_is_analysed_only_for_a_recorded_reason(sent, tmp_path, monkeypatch):
    class Later(datetime):
        @classmethod
        def now(cls, tz=None):
            return datetime.now(UTC) + timedelta(days=31 * 365)

    monkeypatch.setattr(verify, "datetime", Later)
    anchors = [sent[0].trusted]
    with pytest.raises(NotVerified, match="--accept-expired"):
        analyze([sent[1]], anchors)
    document = analyze([sent[1]], anchors, accept_expired="The site confirmed it").to_dict()
    assert not document["verified"] and document["accepted_expired"][0]["reason"] == "The site confirmed it"
    shutil.copytree(sent[1], changed := tmp_path / "changed")
    (changed / "extract.csv").write_text("id\n")
    with pytest.raises(NotVerified, match="changed"):
        analyze([changed], anchors, accept_expired="Any reason")
