import io
import zipfile

import pytest

from release.web.configuration import Options
from tests.homes import PASSPHRASE, make_home
from tests.release.web.service import TOO_SMALL, Service


def unzipped(answer):
    with zipfile.ZipFile(io.BytesIO(answer.content)) as packed:
        return {name.partition("/")[2]: packed.read(name) for name in packed.namelist()}


def zipped(files, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(data := io.BytesIO(), "w", method) as packed:
        for name, content in files.items():
            packed.writestr(name, content)
    return data.getvalue()


def verify(service, data, **more):
    return service.api("other").post("/verify", files={"files": ("upload.zip", data), **more})


def test_data_leaves_only_when_every_role_has_signed(home):
    service = Service(home, signoff=("reviewer", "governance"))
    release_id = service.submitted()["release_id"]
    for signer in ("first", "second"):
        for name in ("analyst", "first", "archivist"):
            assert service.api(name).get(f"/releases/{release_id}/data").status_code == 409
        assert service.api("archivist").post("/archives", json={"release_ids": [release_id]}).status_code == 422
        assert service.api(signer).decide(release_id, "approve").status_code == 200
        assert f"<bdi>{signer}</bdi> (" in service.browser(signer).get(f"/releases/{release_id}").text
    data = service.api("analyst").get(f"/releases/{release_id}/data")
    assert set(unzipped(data)) == {
        "extract.csv",
        "datapackage.json",
        "policy.yaml",
        "report.pdf",
        "README.txt",
        "analysis.R",
    }
    assert [one["name"] for one in verify(service, data.content).json()["signers"]] == ["Trial site", "first", "second"]


def test_each_role_sees_its_own_share_of_the_audit(service):
    earlier, release_id = (service.submitted(title=title)["release_id"] for title in ("One", "Two"))
    requester, reviewer, archivist = (
        service.api(name).get(f"/releases/{release_id}").json() for name in ("analyst", "first", "archivist")
    )
    assert (set(requester["result"]), archivist["result"]) == ({"findings", "not_applied", "notes", "auto"}, None)
    assert [one[key] for one in (requester, archivist) for key in ("preview", "related", "dossier")] == [[]] * 6
    assert (reviewer["preview"][0][:2], reviewer["related"][0]["release_id"]) == (["pool_id", "slot"], earlier)
    actions = [one["actions"] for one in (requester, reviewer, archivist)]
    assert actions == [["withdraw"], ["approve", "reject", "return"], []]
    assert service.api("other").get("/releases").json() == []
    for name in ("analyst", "first", "archivist"):
        text = service.browser(name).get(f"/releases/{release_id}").text
        assert [mark in text for mark in ("<svg", "pool_id", "dossier/")] == [name == "first"] * 3


def test_a_reviewer_is_only_a_requester_towards_their_own_request(home):
    service = Service(home, signoff=("governance",))
    release_id, own = service.submitted("second")["release_id"], service.api("second")
    assert own.get(f"/releases/{release_id}").json()["preview"] == []
    assert [own.get(f"/releases/{release_id}/{one}").status_code for one in ("report", "dossier/report.pdf")] == [
        403
    ] * 2
    assert "cannot review it" in own.decide(release_id, "approve").json()["error"]
    assert "Nobody can sign as governance" in service.browser("second").get(f"/releases/{release_id}").text


def test_a_decision_needs_the_role_the_passphrase_and_a_reason(service):
    release_id, reviewer = service.submitted()["release_id"], service.api("first")
    assert service.api("analyst").decide(release_id, "approve").status_code == 403
    assert service.api("second").decide(release_id, "withdraw").status_code == 409
    assert reviewer.decide(release_id, "return").status_code == 422
    assert [reviewer.decide(release_id, "approve", "wrong").status_code for _ in range(5)] == [403] * 5
    assert reviewer.decide(release_id, "approve").status_code == 429
    assert service.home.ledger.release(release_id).state == "pending"


def test_a_failed_decision_keeps_the_reason_and_not_the_passphrase(service):
    decision = {"action": "reject", "reason": "Too broad", "passphrase": PASSPHRASE + "!"}
    answer = service.browser("first").post(f"/releases/{service.submitted()['release_id']}/decision", data=decision)
    assert (answer.status_code, "Too broad</textarea>" in answer.text, PASSPHRASE in answer.text) == (403, True, False)


def test_a_refusal_cannot_be_approved_or_downloaded(service):
    release_id, reviewer = service.submitted(**TOO_SMALL)["release_id"], service.api("first")
    assert "past a failed rule" in reviewer.decide(release_id, "approve").json()["error"]
    files = ("data", "report", "dossier/extract.csv")
    assert [reviewer.get(f"/releases/{release_id}/{one}").status_code for one in files] == [409, 409, 404]
    assert "Your decision" not in service.browser("first").get(f"/releases/{release_id}").text


def test_views_and_downloads_are_recorded(service):
    release_id = service.released()["release_id"]
    start = len(service.home.ledger.entries())
    for name, path in (("first", ""), ("first", "/dossier/result.json"), ("first", "/report"), ("analyst", "/data")):
        service.browser(name).get(f"/releases/{release_id}{path}")
    service.browser("archivist").get("/ledger")
    service.api("archivist").post("/archives", json={})
    assert [(one.event, one.actor, one.details.get("what")) for one in service.home.ledger.entries()[start:]] == [
        ("viewed", "first", "review"),
        ("downloaded", "first", "dossier result.json"),
        ("downloaded", "first", "outgoing report"),
        ("downloaded", "analyst", "release"),
        ("viewed", "archivist", "ledger"),
        ("archived", "archivist", None),
    ]


def test_what_cannot_be_recorded_is_not_sent(service):
    release_id, analyst = service.released()["release_id"], service.api("analyst")
    (service.home.root / "checkpoint").write_text(f"999:{'0' * 64}")
    assert analyst.get(f"/releases/{release_id}/data").status_code == 503
    assert service.api("archivist").get("/ledger/verification").json()["verified"] is False
    assert "does not verify" in service.browser("archivist").get("/ledger/verification").text


def test_an_archivist_searches_and_archives(service):
    service.released(title="Kidney study")
    refused, archivist = service.submitted(**TOO_SMALL)["release_id"], service.api("archivist")
    assert [one["title"] for one in archivist.get("/releases?text=KIDNEY").json()] == ["Kidney study"]
    assert [one["release_id"] for one in archivist.get("/releases?state=refused").json()] == [refused]
    assert archivist.get("/releases?until=2000-01-01").json() == []
    assert "is not a date" in service.browser("archivist").get("/ledger?since=soon").text
    assert "Tick at least one" in service.browser("archivist").post("/archives").text
    bag = archivist.post("/archives", json={})
    assert verify(service, bag.content).json()["verified"]
    assert not any(b"patient-" in data for data in unzipped(bag).values())


def test_verifying_catches_a_changed_added_or_foreign_release(service, tmp_path):
    files = unzipped(service.api("analyst").get(f"/releases/{service.released()['release_id']}/data"))
    loose = service.api("other").post("/verify", files=[("files", file) for file in files.items()])
    assert loose.json()["verified"]
    for change, problem in (("extract.csv", "has been changed"), ("../more.csv", "has been added")):
        assert problem in verify(service, zipped(files | {change: b"1\n"})).json()["problems"][0]
    foreign = make_home(tmp_path / "foreign", "Another site").anchor.read_bytes()
    assert not verify(service, zipped(files), trust=("site.pem", foreign)).json()["verified"]


def test_a_zip_that_cannot_be_read_safely_is_refused(home):
    service = Service(home, upload_bytes=10_000)
    with pytest.warns(UserWarning, match="Duplicate name"), zipfile.ZipFile(twice := io.BytesIO(), "w") as packed:
        for _ in range(2):
            packed.writestr("report.pdf", b"")
    for data, cause in (
        (b"no zip", "is not a zip"),
        (zipped({"report.pdf": b"sound"}, zipfile.ZIP_STORED).replace(b"sound", b"spoil"), "is damaged"),
        (zipped({"report.pdf": bytes(Options(upload_bytes=10_000).unpacked_bytes + 1)}), "unpacks to more"),
        (zipped({"report.pdf": b""}, zipfile.ZIP_BZIP2), "unusual way"),
        (twice.getvalue(), "two files of one name"),
    ):
        answer = verify(service, data)
        assert (answer.status_code, cause in answer.json()["error"]) == (422, True)


def test_no_download_names_a_patient_unless_the_site_allows_it(service):
    here = f"/releases/{(release_id := service.released()['release_id'])}"
    names = service.home.ledger.release(release_id).dossier
    for reader in (service.api("first"), service.browser("first")):
        answers = {name: reader.get(f"{here}/dossier/{name}") for name in names}
        assert [name for name, answer in answers.items() if answer.status_code != 200] == [
            "census.sealed",
            "members.csv",
        ]
        assert not any(b"patient-" in answer.content for answer in answers.values())
        assert "members.csv" not in reader.get(here).text
    allowed = Service(service.home, allow_identifiers=True).browser("first")
    assert "dossier/members.csv" in allowed.get(here).text
    assert b"patient-" in allowed.get(f"{here}/dossier/members.csv").content


def test_history_lays_a_refusal_at_the_audits_door(service):
    text = service.browser("analyst").get(f"/releases/{service.submitted(**TOO_SMALL)['release_id']}").text
    assert "<b>Refused</b> by the audit" in text
    assert 'href="/site.pem"' in text
    assert service.client().get("/site.pem").content == service.home.anchor.read_bytes()
