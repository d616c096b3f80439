"""Every way of changing a release after it was signed is caught."""

import asyncio
import json
import os
import random
import shutil
import subprocess
from dataclasses import replace
from io import BytesIO

import pytest
from pyhanko.pdf_utils import generic

from release.custody.frozen import frozen_files
from release.custody.lodge import lodge
from release.recipient.verify import trust_anchors, verify_files, verify_release
from release.signing.manifest import Manifest
from release.signing.sign import Notary, _Writer
from release.site.certificates import Holder, Kind
from release.site.keys import SigningKey
from release.site.storage import sha256
from tests.homes import ROLES, bare_report, make_board, make_home, read_folder, release, rsa_key, submission


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    return make_board(tmp_path_factory.mktemp("site") / "home")


@pytest.fixture(scope="module")
def out(home):
    return release(home, home.root.parent / "out", ROLES).out


@pytest.fixture(scope="module")
def pending(home):
    """The files of a release that the site alone has signed."""
    return frozen_files(home, home.ledger.release(lodge(home, submission(ROLES), None).release_id))


def problems(home, files, report=None):
    result = verify_files(files | {"report.pdf": report} if report else files, [home.trusted])
    assert result.verified == (not result.problems) == bool(result.files)
    return " ".join(result.problems)


def key(home, name, role, number=None, kind=Kind.REVIEWER):
    private = rsa_key(number or name)
    return SigningKey(private, home.authority().issue(Holder(kind, home.site, name, role), private.public_key()))


def approved(home, report, *keys, start=0):
    for slot, one in enumerate(keys, start):
        report = Notary(home).approve(report, slot, ROLES[slot], one)
    return report


def test_an_untouched_release_verifies_and_gives_its_bytes(home, out):
    result = verify_release(out, [home.trusted])
    assert result.verified and result.files == read_folder(out)
    assert [(one.name, one.role) for one in result.signers] == [
        ("Trial site", "site"),
        ("first", "reviewer"),
        ("second", "governance"),
    ]


@pytest.mark.skipif(not shutil.which("pdfsig"), reason="needs poppler")
def test_poppler_accepts_every_signature_and_shows_every_stamp(out):
    said = subprocess.run(["pdfsig", out / "report.pdf"], capture_output=True, text=True).stdout
    assert said.count("Signature is Valid") == 3 and said.count("- Total document signed") == 1
    text = subprocess.run(["pdftotext", out / "report.pdf", "-"], capture_output=True, text=True).stdout
    assert all(words in text for words in ("Trial site", "Approved as reviewer", "first", "second"))


def test_signing_and_verifying_work_inside_a_running_event_loop(home, tmp_path):
    async def notebook():
        return verify_release(release(home, tmp_path / "out").out, [home.trusted])

    assert asyncio.run(notebook()).verified


def link_in_place(out):
    (out / "extract.csv").rename(out.parent / "elsewhere.csv")
    (out / "extract.csv").symlink_to(out.parent / "elsewhere.csv")


FOLDER_CHANGES = {
    "extract.csv has been changed": lambda out: (out / "extract.csv").write_text("pool_id,age\n1,41\n"),
    "policy.yaml is missing": lambda out: (out / "policy.yaml").unlink(),
    "report.pdf is missing": lambda out: (out / "report.pdf").unlink(),
    "report.pdf is damaged": lambda out: (out / "report.pdf").write_bytes(b""),
    ".hidden has been added": lambda out: (out / ".hidden").touch(),
    "more/extract.csv has been added": lambda out: shutil.copytree(out, out / "more"),
    "empty is a link, an empty folder": lambda out: (out / "empty").mkdir(),
    "extract.csv is a link": link_in_place,
    "loop is a link": lambda out: (out / "loop").symlink_to(out),
    "pipe is a link, an empty folder or a device": lambda out: os.mkfifo(out / "pipe"),
}


@pytest.mark.parametrize("named", FOLDER_CHANGES)
def test_a_changed_folder_is_named(home, out, tmp_path, named):
    FOLDER_CHANGES[named](copy := shutil.copytree(out, tmp_path / "copy"))
    assert named in " ".join(verify_release(copy, [home.trusted]).problems)


def test_a_flipped_bit_is_caught_wherever_it_is(home, pending, tmp_path):
    files = read_folder(release(home, tmp_path / "out").out)
    report, draw = files["report.pdf"], random.Random(1)
    # Most of the file is the signature's own space, which it cannot cover.
    for at in [*draw.sample(range(len(report)), 150), 0, len(report) - 1]:
        flipped = report[:at] + bytes([report[at] ^ draw.choice([1, 2, 32])]) + report[at + 1 :]
        assert problems(home, files, flipped), at


def new_page(writer):
    page = writer.root["/Pages"]["/Kids"][0]
    page["/Contents"] = writer.add_object(generic.StreamObject(stream_data=b"0 0 595 842 re f"))
    writer.update_container(page)


def new_manifest(writer):
    files = writer.root["/Names"]["/EmbeddedFiles"]["/Names"][1]["/EF"]
    manifest = json.loads(files["/F"].data)
    manifest["files"]["extract.csv"] = sha256(b"forged")
    files["/F"] = writer.add_object(generic.StreamObject(stream_data=json.dumps(manifest).encode()))
    writer.update_container(files)


def new_title(writer):
    writer.set_info(generic.DictionaryObject({generic.NameObject("/Title"): generic.TextStringObject("Other")}))


def updated(report, change):
    change(writer := _Writer(BytesIO(report)))
    writer.write(written := BytesIO())
    return written.getvalue()


@pytest.mark.parametrize("change", [new_page, new_manifest, new_title])
def test_an_appended_update_is_caught_even_if_an_approver_signs_over_it(home, pending, change):
    half = approved(home, pending["report.pdf"], key(home, "one", "reviewer"))
    whole = approved(home, half, key(home, "two", "governance"), start=1)
    signed_over = approved(home, updated(half, change), key(home, "two", "governance"), start=1)
    assert not problems(home, pending, whole)
    files = pending | {"extract.csv": b"forged"} if change is new_manifest else pending
    assert "after its last signature" in problems(home, files, updated(whole, change))
    assert "changed after" in problems(home, files, signed_over)


@pytest.mark.parametrize("tail", [b"\n", b"\n% more\n"])
def test_appended_bytes_are_caught(home, out, tail):
    files = read_folder(out)
    assert problems(home, files, files["report.pdf"] + tail)


def test_a_report_cut_back_to_an_earlier_signature_lacks_its_roles(home, out):
    files, end = read_folder(out), b"%%EOF\n"
    revisions = files["report.pdf"].split(end)
    cut = [problems(home, files, end.join(revisions[:count]) + end) for count in (1, 2, 3, 4)]
    assert "no signature" in cut[0]
    assert "as reviewer" in cut[1] and "as governance" in cut[1]
    assert cut[2] == "Nobody has signed as governance, which the policy requires."
    assert not cut[3]


@pytest.mark.parametrize(
    ("second", "named"),
    [
        (("O n e", "governance", "other key"), "signed twice"),
        (("two", "governance", "one"), "signed twice"),
        ((" ANALYST", "governance"), "their own request"),
        (("two", "reviewer"), "has the role reviewer"),
        (("two", "governance", None, Kind.SITE), "not by one of this site's reviewers"),
    ],
)
def test_the_wrong_approver_is_named(home, pending, second, named):
    report = approved(home, pending["report.pdf"], key(home, "one", "reviewer"), key(home, *second))
    assert named in problems(home, pending, report)


def test_another_trusted_sites_reviewer_cannot_approve(home, pending, tmp_path):
    other = make_home(tmp_path / "other")
    report = approved(other, pending["report.pdf"], key(other, "one", "reviewer"), key(other, "two", "governance"))
    result = verify_files(pending | {"report.pdf": report}, [home.trusted, other.trusted])
    assert result.problems == ("An approval is not by one of this site's reviewers.",)


def recertified(home, pending, signer, **changes):
    manifest = replace(verify_files(pending, []).manifest, **changes)
    return Notary(home).certify(bare_report("outgoing", manifest), manifest, signer)


def test_a_reviewer_cannot_sign_as_the_site(home, pending):
    report = recertified(home, pending, key(home, "one", "reviewer"), roles=())
    assert "not certified by a trusted site's own key" in problems(home, pending, report)


def test_the_roles_are_those_of_the_signed_policy(home, pending):
    assert "names other roles" in problems(home, pending, recertified(home, pending, home.signing_key(), roles=()))


@pytest.mark.parametrize(("change", "named"), [({"format": 2}, "upgrade"), ({"verdict": "refused"}, "a refusal")])
def test_a_manifest_that_is_newer_or_refused_does_not_verify(home, pending, change, named):
    assert named in problems(home, pending, recertified(home, pending, home.signing_key(), **change))


def test_a_site_of_the_same_name_is_a_stranger(out, tmp_path):
    assert "no trusted site" in problems(make_home(tmp_path / "namesake"), read_folder(out))


def test_a_dossier_verifies_only_as_a_dossier(home, out):
    dossier = lodge(home, submission(passed=False, failed=("min_cell",)), None).dossier
    assert verify_release(dossier, [home.trusted], "full").manifest.verdict == "refused"
    assert verify_release(dossier, [home.trusted], "full").verified
    assert "private dossier" in problems(home, read_folder(dossier))
    assert not verify_release(out, [home.trusted], "full").verified


def test_given_anchors_replace_the_sites_own(home, tmp_path):
    other = make_home(tmp_path / "other", "Other")
    assert [one.site for one in trust_anchors([], home.root)] == ["Trial site"]
    assert [one.site for one in trust_anchors([other.anchor], home.root)] == ["Other"]
    assert trust_anchors([], tmp_path / "nowhere") == []


def test_a_manifest_survives_its_own_bytes(pending):
    manifest = verify_files(pending, []).manifest
    assert Manifest.from_bytes(manifest.to_bytes()) == manifest
    with pytest.raises(ValueError, match="malformed"):
        Manifest.from_bytes(b"[]")
