import re

import pytest

from release.custody.lodge import lodge
from release.web.accounts import change_account
from tests.homes import ROLES, submission
from tests.release.web.service import REQUEST, Service

pytestmark = pytest.mark.slow

PDF = {"attachments": ("Vereinbarung ü.pdf", b"%PDF-1.7 the agreement")}


def pending(home, **changes):
    return lodge(
        home,
        submission(ROLES, dossier={"result.json": b'{"findings": [], "not_applied": [], "notes": []}'}, **changes),
        None,
    ).release_id


def test_a_thread_outlives_its_job_and_says_what_changed(service):
    request, analyst, reviewer = service.submitted(), service.api("analyst"), service.api("first")
    reviewer.decide(request["release_id"], "return", reason="Which agreement?")
    analyst.say(request["release_id"], "Number 12", PDF)
    analyst.send_again(request["id"], title="Other", recipient="Elsewhere", design=REQUEST["design"] | {"pool_size": 5})
    service.work()
    later = analyst.get(f"/requests/{request['id']}").json()["release_id"]
    analyst.request("DELETE", f"/requests/{request['id']}")
    turns = reviewer.thread(later)["turns"]
    assert [one["text"] or one["event"] for one in turns] == ["submitted", "Which agreement?", "Number 12", "submitted"]
    assert [one["key"] for one in turns[-1]["changes"]] == ["title", "recipient", "design.pool_size", "data"]
    assert 'Pool size: was <del dir="auto">4</del>' in service.browser("first").get(f"/releases/{later}").text
    file = reviewer.get(f"/releases/{request['release_id']}/attachments/{turns[2]['attachments'][0]['id']}")
    assert (file.content, "%C3%BC.pdf" in file.headers["content-disposition"]) == (PDF["attachments"][1], True)


def test_a_rejected_request_that_is_uploaded_afresh_is_threaded_and_flagged(service):
    rejected, reviewer = service.submitted()["release_id"], service.api("first")
    reviewer.decide(rejected, "reject", reason="No legal basis")
    again = service.submitted()["release_id"]
    text = service.browser("second").get(f"/releases/{again}").text
    assert all(words in text for words in ("Nothing was changed.", "resembles a rejected", "No legal basis"))
    disguised = service.submitted("other", title="New", purpose="Unrelated", recipient="Elsewhere")["release_id"]
    assert [(one["release_id"], one["shared"]) for one in reviewer.thread(disguised)["resembles"]] == [
        (rejected, ["cohort", "columns"])
    ]
    assert service.api("other").thread(disguised)["resembles"] == []
    unrelated = pending(service.home, title="Gout", recipient="Elsewhere")
    assert (reviewer.thread(unrelated)["resembles"], reviewer.thread(unrelated)["submissions"]) == ([], [unrelated])


def test_a_note_reaches_only_reviewers(service):
    here = f"/releases/{(release_id := pending(service.home))}"
    note = service.api("first").say(release_id, "I doubt this", PDF, reviewers_only=True).json()["turns"][-1]
    file = f"{here}/attachments/{note['attachments'][0]['id']}"
    assert service.api("second").get(file).status_code == 200
    assert service.api("analyst").get(file).status_code == 404
    assert len(service.api("analyst").thread(release_id)["turns"]) == 1
    assert "Commented" not in service.browser("analyst").get(here).text
    assert "I doubt" not in service.api("archivist").get("/ledger/entries").text
    assert service.api("analyst").say(release_id, "Mine", reviewers_only=True).status_code == 403


def test_a_bad_message_is_refused_whole_and_an_altered_one_is_not_shown(service):
    release_id, analyst = pending(service.home), service.api("analyst")
    for text, files, cause in (
        (" ", None, "Write something"),
        ("a" * 4001, None, "4,000"),
        ("", {"attachments": ("cohort.csv", b"id,age")}, "is not a PDF"),
        ("", {"attachments": ("cohort.pdf", b"id,age")}, "is not a PDF"),
        ("", {"attachments": ("a.pdf", b"%PDF" + bytes(10**7))}, "10 MB"),
        ("", [*PDF.items()] * 6, "takes 5"),
    ):
        assert cause in analyst.say(release_id, text, files).json()["error"]
    analyst.say(release_id, "<script>yes</script>")
    assert "&lt;script&gt;yes" in service.browser("analyst").get(f"/releases/{release_id}").text
    (kept,) = (service.home.root / "service" / "messages").glob("*/*")
    kept.write_text(kept.read_text().replace("yes", "no"))
    assert analyst.get(f"/releases/{release_id}/conversation").status_code == 503


@pytest.mark.parametrize("action", ["approve", "return", "reject"])
def test_nothing_that_a_blinded_reviewer_can_fetch_changes_with_the_first_decision(home, action):
    service = Service(home, signoff=ROLES, blind_review=True)
    change_account(home, "second", roles=["reviewer", "archivist"])
    release_id, sibling = (service.submitted(title=title)["release_id"] for title in ("One", "Two"))
    here, api, browser, first = (
        f"/releases/{release_id}",
        service.api("second"),
        service.browser("second"),
        service.api("first"),
    )
    paths = [here, f"{here}/report", f"{here}/data", f"/releases/{sibling}", "/ledger/entries"]

    def fetched():
        answers = [api.get(path) for path in (*paths, f"{here}/conversation", "/releases", "/releases?text=first")]
        answers += [browser.get(path) for path in (*paths, "/queue", "/ledger", "/ledger?text=first")]
        own = r"<tr><td class=.w-time.>[^\n]*<bdi>second</bdi>[^\n]*\n|Viewed \d+ times?"
        return [re.sub(own, "", answer.text) for answer in answers]

    before = fetched()
    said = {"conditions": "Mine"} if action == "approve" else {"reason": "Mine"}
    assert first.decide(release_id, action, **said).json()["state"] == "pending"
    first.say(release_id, "I have made up my mind")
    note = first.say(release_id, "And why", PDF, reviewers_only=True).json()["turns"][-1]
    assert fetched() == before
    assert api.get(f"{here}/attachments/{note['attachments'][0]['id']}").status_code == 404
    assert [one["text"] for one in service.api("analyst").thread(release_id)["turns"]] == [
        None,
        "I have made up my mind",
    ]
    assert "Mine" in service.browser("first").get(here).text
    state = api.decide(release_id, "approve").json()["state"]
    assert state == {"approve": "released", "return": "returned", "reject": "rejected"}[action]
    assert all(words in browser.get(here).text for words in ("Mine", "And why"))
