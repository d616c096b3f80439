import gzip
import io
import zipfile

import pytest

from release.web import submitting
from release.web.housekeeping import tidy
from tests.release.web.service import REQUEST, TOO_SMALL, Service, cohort_csv, people

STRICT = "name: strict\nversion: 2\nextends: baseline\nsignoff: {roles: [reviewer, governance]}\n"


def record_of(service, request):
    return service.home.ledger.release(request["release_id"])


def put_policy(home, name, text):
    (home.root / "policies").mkdir(exist_ok=True)
    (home.root / "policies" / name).write_text(text)


def test_a_preset_gains_a_reviewer_unless_the_site_chose_otherwise(home):
    held = record_of(service := Service(home), service.submitted())
    assert (held.state, held.roles, held.policy) == ("pending", ("reviewer",), "baseline with sign-off, version 2")
    free = record_of(service := Service(home, signoff=()), service.submitted())
    assert (free.state, free.roles, free.policy) == ("released", (), "baseline, version 2")


def test_a_policy_of_the_site_keeps_its_own_roles(service):
    put_policy(service.home, "strict.yaml", STRICT)
    record = record_of(service, service.submitted(policy="strict.yaml"))
    assert (record.roles, record.policy) == (("reviewer", "governance"), "strict, version 2")


def test_the_roles_of_the_floor_stand_in_for_the_default(service):
    service.home.floor_policy.write_text(STRICT.replace("reviewer, ", ""))
    assert service.api("analyst").get("/policies").json()[0]["policy"]["signoff"] == {"roles": ["governance"]}
    assert record_of(service, service.submitted()).roles == ("governance",)


def test_a_broken_policy_is_shown_and_hides_no_other(service):
    put_policy(service.home, "broken.yaml", "name: broken\nversion: 1\nextends: gone.yaml\n")
    broken, baseline, *_ = service.api("analyst").get("/policies").json()
    assert (broken["policy"], baseline["problem"]) == (None, None)
    assert "gone.yaml" in broken["problem"]
    assert str(service.home.root) not in broken["problem"]


def test_a_request_names_no_policy_by_path(service, tmp_path):
    put_policy(service.home, "strict.yaml", STRICT)
    (tmp_path / "own.yaml").write_text(STRICT)
    for policy in (str(tmp_path / "own.yaml"), "../../own.yaml", "./strict.yaml", {"extends": "baseline"}):
        answer = service.api("analyst").send(policy=policy)
        assert (answer.status_code, "choose one of strict.yaml, baseline" in answer.text) == (422, True)
    assert service.uploads() == []


def test_the_requester_is_the_account_and_the_cohort_is_the_upload(service, tmp_path):
    people().head(700).to_csv(tmp_path / "server.csv", index=False)
    request = service.submitted(requester="second", cohort=REQUEST["cohort"] | {"file": str(tmp_path / "server.csv")})
    release = service.api("first").get(f"/releases/{request['release_id']}").json()
    assert (release["requester"], release["result"]["flow"]["people"]) == ("analyst", 1500)
    outside = service.api("analyst").send(extract={"file": str(tmp_path / "server.csv"), "members": "members.csv"})
    assert outside.json() == {"error": "extract: upload the extract that was made elsewhere."}


def test_an_extract_made_elsewhere_is_judged(service):
    release_id, reviewer = service.released()["release_id"], service.api("first")
    with zipfile.ZipFile(io.BytesIO(reviewer.get(f"/releases/{release_id}/data").content)) as folder:
        extract = folder.read(f"{release_id}/extract.csv")
    members = (service.home.dossier(release_id) / "members.csv").read_bytes()
    files = {"extract": ("same.csv", extract), "members": ("same.csv", members)}
    assert record_of(service, service.submitted(files=files)).state == "pending"
    files["members"] = ("same.csv", b"\n".join(members.splitlines()[:-1]))
    assert "integrity" in record_of(service, service.submitted(files=files)).failed


def test_a_check_gives_findings_and_decides_nothing(service):
    request = service.submitted(task="check", **TOO_SMALL)
    assert (request["stage"], request["check"]["verdict"], service.home.ledger.releases()) == ("draft", "refused", [])
    assert [entry.actor for entry in service.home.ledger.entries(events=["checked"])] == ["analyst"]
    assert set(request["check"]) == {"verdict", "findings", "not_applied", "notes", "auto"}
    assert "It would be refused" in service.browser("analyst").get(f"/requests/{request['id']}").text


def test_bad_input_comes_back_as_a_draft_with_its_cause(service):
    request = service.submitted(cohort=REQUEST["cohort"] | {"time": "dayz"})
    assert (request["stage"], "dayz" in request["problem"]) == ("draft", True)
    assert str(service.home.root) not in request["problem"]


@pytest.mark.parametrize("changes", [{"cohort": "text"}, {"design": ["pooled"]}, {"title": "\ud800"}, {"extra": 1}])
def test_a_malformed_request_is_refused_at_once(service, changes):
    assert service.api("analyst").send(**changes).status_code == 422
    assert service.uploads() == []


def test_a_refused_request_is_changed_and_sent_again(service):
    caller, refused = service.api("analyst"), service.submitted(**TOO_SMALL)
    for changes in (TOO_SMALL, {}):
        assert caller.send_again(refused["id"], **changes).status_code == 202
        assert caller.send_again(refused["id"]).status_code == 409
        service.work()
    assert [record.state for record in service.home.ledger.releases()] == ["refused", "refused", "pending"]
    assert caller.send_again(refused["id"]).status_code == 409


@pytest.mark.parametrize(
    ("name", "action", "kept"),
    [("first", "approve", 0), ("first", "reject", 0), ("first", "return", 1), ("analyst", "withdraw", 1)],
)
def test_a_cohort_is_kept_only_while_it_could_be_sent_again(service, wait, name, action, kept):
    request = service.submitted()
    assert service.api(name).decide(request["release_id"], action, reason="Because").status_code == 200
    wait(days=13)
    tidy(service.home)
    assert len(service.uploads()) == kept
    wait(days=15)
    tidy(service.home)
    assert list((service.home.root / "service").glob("[rs]e*/*")) == []


def test_a_pending_request_keeps_its_cohort_and_a_discarded_one_does_not(service, wait):
    request = service.submitted()
    wait(days=100)
    tidy(service.home)
    assert len(service.uploads()) == 1
    service.api("analyst").request("DELETE", f"/requests/{request['id']}")
    assert (service.uploads(), record_of(service, request).state) == ([], "pending")


def test_an_upload_past_the_limit_is_refused_even_with_no_declared_length(home):
    caller = Service(home, upload_bytes=20_000).api("analyst")
    assert caller.send().json() == {"error": "This is past the service's limit of 0.02 MB. Send less."}
    caller.headers["Content-Type"] = "multipart/form-data; boundary=edge"
    head = b'--edge\r\nContent-Disposition: form-data; name="cohort"; filename="a.csv"\r\n\r\n'
    assert caller.post("/requests", content=iter([head, cohort_csv()])).status_code == 413


def test_a_stranger_is_turned_away_before_the_body_is_read(service):
    def body():
        raise AssertionError("The body was read.")
        yield

    assert service.api(None).post("/requests", content=body()).status_code == 401


def test_an_upload_may_not_unpack_past_the_limit(home):
    service, workbook = Service(home, upload_bytes=20_000), io.BytesIO()
    with zipfile.ZipFile(workbook, "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("xl/workbook.xml", b" " * 200_000)
    for data in (gzip.compress(b"a,b\n" + b"1,2\n" * 50_000), workbook.getvalue()):
        assert "limit of 0.16 MB" in service.submitted(files={"cohort": ("packed", data)})["problem"]
    assert service.submitted(task="read", files={"cohort": ("a.gz", gzip.compress(cohort_csv()))})["problem"] is None


def test_open_requests_are_limited(service, monkeypatch):
    monkeypatch.setattr(submitting, "MOST_OPEN", 2)
    assert [service.api("analyst").send().status_code for _ in range(3)] == [202, 202, 409]
