"""Governance through the API and the pages. Who may use each route is in test_routes.py."""

import json
import re

import pytest

from release import Steward
from release.web import server
from release.web.configuration import Options
from release.web.offered import offers
from tests.homes import PASSPHRASE, ROLES
from tests.release.web.service import PROJECT, REGISTERED, TOO_SMALL, Service, people

GOVERNED = {"cohort": REGISTERED, "project": "relapse"}


@pytest.fixture
def steward(service):
    return service.govern(quasi_identifiers=["arm"], sensitive=["smoker"])


def all_they_see(service, request):
    caller, browser, one = service.api("analyst"), service.browser("analyst"), request["release_id"]
    paths = ["/datasets", "/datasets/trial", "/projects", "/requests", f"/requests/{request['id']}"]
    paths += [f"/releases/{one}"] if one else []
    pages = [browser.get(path).text for path in (*paths, f"/requests/{request['id']}/edit")]
    return " ".join([*pages, *(caller.get(path).text for path in paths)])


@pytest.mark.parametrize("changes", [{"task": "check"}, TOO_SMALL], ids=str)
def test_a_requester_is_shown_nothing_that_the_outgoing_report_would_hide(service, steward, changes):
    exact = service.submitted("other", **changes | {"task": "check"})["check"]["findings"]
    private = {one["seen"] for one in exact if one["seen"] != one["public"]}
    seen = all_they_see(service, request := service.submitted(**GOVERNED | changes))
    assert len(private) > 3 and not [words for words in private if words in seen or json.dumps(words) in seen]
    assert not re.search(rf"\b(1,?500|{people().event.sum()})\b(?! MB)|patient-", re.sub(r"<[^>]*>|\.\d+", " ", seen))
    assert not service.uploads() or request["files"] == {}


def test_a_refusal_still_points_to_its_cure(service, steward):
    findings = service.submitted(task="check", **GOVERNED | TOO_SMALL)["check"]["findings"]
    (failed,) = [one for one in findings if one["rule"] == "min_pool_size"]
    assert failed["status"] == "fail" and "pool_size" in failed["cure"] and failed["figures"] == {}
    findings = service.submitted(task="check", **GOVERNED, recipient="Acme")["check"]["findings"]
    assert "and not Acme" in findings[0]["seen"]


def test_an_error_that_may_quote_the_rows_goes_to_the_steward_alone(service, steward):
    request = service.submitted(cohort=REGISTERED | {"time": "arm", "covariates": ["smoker"]})
    assert "withheld" in request["problem"] and "arm" in request["problem"]
    assert not re.search(
        "treated|control\\b", request["problem"] + service.browser("analyst").get("/datasets/trial").text
    )
    assert re.search("treated|control", service.browser("steward").get("/datasets/trial").text)
    assert [one.actor for one in service.home.ledger.entries(events=["request-stopped"])] == ["analyst"]


def test_a_filter_that_finds_somebody_reads_like_one_that_finds_nobody(service, steward):
    day = people().query("event == 1").days.iloc[0]
    told = [service.submitted(task="check", cohort=REGISTERED | {"where": f"days == {one}"}) for one in (day, 0.5)]
    assert told[0]["problem"] == told[1]["problem"] and told[0]["steps"] == told[1]["steps"]


def test_what_needs_no_row_is_said_at_once_and_no_file_is_taken(service, steward):
    analyst = service.api("analyst")
    steward.post("/datasets", data={"name": "trial", "never": "smoker", "sensitive": ""})
    assert steward.get("/datasets/trial").json()["sensitive"] == []
    assert "smoker may never leave" in analyst.send(**GOVERNED).json()["error"]
    assert "takes no file" in analyst.send(**GOVERNED, files={"extract": ("e.csv", b"a\n1\n")}).json()["error"]
    assert "not both" in analyst.send(**GOVERNED, files={"cohort": ("c.csv", b"a\n1\n")}).json()["error"]
    request = service.submitted(task="check", cohort=REGISTERED | {"covariates": ["arm"], "file": "../other.csv"})
    assert request["check"] and not service.uploads()


@pytest.mark.slow
def test_from_a_dataset_to_its_destruction(service, steward):
    one, analyst, first = service.submitted(**GOVERNED)["release_id"], service.api("analyst"), service.api("first")
    assert "REC 1/23" in service.browser("first").get(f"/releases/{one}").text
    first.decide(one, "approve")
    assert [found["columns"] for found in analyst.get("/releases?project=relapse").json()] == [["arm", "smoker"]]
    assert analyst.get("/releases?dataset=other").json() == []
    assert first.post(f"/releases/{one}/recall", json={"passphrase": "other", "reason": "Ended"}).status_code == 403
    assert analyst.get(f"/releases/{one}/data").status_code == 200
    first.post(f"/releases/{one}/recall", json={"passphrase": PASSPHRASE, "reason": "Ended"})
    assert (
        analyst.get(f"/releases/{one}/data").status_code == first.get(f"/releases/{one}/extract.csv").status_code == 409
    )
    assert analyst.get(f"/releases/{one}/notice").content.startswith(b"%PDF")
    steward.post(f"/releases/{one}/incidents", json={"description": "Left on a train"})
    page = service.browser("analyst").get(f"/releases/{one}").text
    assert "Recalled" in page and "No data has left" not in page and "ncident" not in page
    assert [due["because"] for due in steward.get("/destructions").json()] == ["recalled"]
    steward.post(f"/releases/{one}/destruction", data={"confirmed_by": "Them"}, files={"evidence": ("a.pdf", b"done")})
    assert steward.get("/destructions").json() == []
    assert first.get(f"/releases/{one}/destruction/evidence").content == b"done"
    assert steward.get("/register").json()["uses"][0]["recalled"] == 1


def test_a_project_with_named_requesters_is_hidden_from_others(service, steward):
    steward.post("/projects", json=PROJECT | {"name": "theirs", "requesters": ["Other"]})
    assert [service.api(name).get("/projects/theirs").status_code for name in ("analyst", "other")] == [404, 200]
    assert "theirs" not in service.browser("analyst").get("/requests/new").text


def test_the_service_can_add_a_requirement_and_take_none_away(service, steward):
    def put(signoff, project):
        return steward.request("PUT", "/requirements", json={"signoff": signoff, "project": project}).status_code

    assert [put(["governance"], True), put([], True), put(["governance"], False)] == [200, 409, 409]
    assert "only under a project" in service.browser("analyst").get("/requests/new").text


def test_serve_warns_until_the_terminal_needs_the_same_roles(home):
    def warned():
        return [one for one in server.cautions(home, Options(ROLES)) if "in a terminal" in one]

    assert "--signoff reviewer --signoff governance" in warned()[0]
    Steward(home).require(signoff=["governance"])
    assert "without sign-off by reviewer." in warned()[0]
    assert set(offers(home, Options(ROLES))[0].in_force.roles) == set(ROLES)
    service = Service(home, signoff=ROLES)
    assert set(home.ledger.release(service.submitted()["release_id"]).roles) == set(ROLES)
    Steward(home).require(signoff=ROLES)
    assert not warned()
