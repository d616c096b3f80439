"""What a reviewer is told first, and the extract that they can read."""

import html
import re

import pytest

from audit.review import ALWAYS, RULES
from release.custody.lodge import DESCRIBED
from release.report.rule_words import RULE_WORDS
from release.web.catalogue import catalogue
from tests.homes import ROLES, submission
from tests.release.web.service import REQUEST, TOO_SMALL

KEYS = [rule for rule in RULE_WORDS if "_" in rule]
LABELLED = REQUEST["cohort"] | {"labels": {"arm": "Treatment", "smoker": "Smokes"}}


def text_of(page):
    return " ".join(html.unescape(re.sub(r"<[^>]+>", "", page.text)).split())


def test_every_rule_has_words():
    assert {*ALWAYS, *RULES} - set(RULE_WORDS) == set(), "Add a line to release/report/rule_words.py."
    testing = [words for rule, words in RULE_WORDS.items() if rule != "sensitive"]  # That one only cautions.
    assert all(bool(words.topic) == (words.question == "safe") for words in testing)


def test_the_page_opens_with_the_four_questions_in_words(service):
    service.submitted(task="check", cohort=LABELLED)
    refused = service.submitted(**TOO_SMALL)["release_id"]
    release_id = service.submitted(cohort=LABELLED)["release_id"]
    pages = [text_of(service.browser("first").get(f"/releases/{one}")) for one in (release_id, refused)]
    first = pages[0].partition("The first rows")[0]
    said = ["Coordinating centre", "No project", "cohort.csv: 1,500 people", "with Treatment, Smokes", "identified?"]
    said += ["within the policy's limits", "right answer?", "your judgement", "1 earlier check and 1 refusal"]
    assert re.search(".*".join(map(re.escape, said)), first), first
    assert re.search("moves most is for “(Treatment: treated|Smokes)", first)
    assert re.search(r"identified\? It cannot be ruled out. Not met: [^.]*people in each row", pages[1])
    assert [key for key in KEYS for page in pages if key in page] == []

    reviewer, requester = (service.api(name).get(f"/releases/{release_id}").json() for name in ("first", "analyst"))
    assert [reviewer["result"][f"earlier_{kind}"] for kind in ("checks", "refusals", "draws")] == [1, 1, 0]
    assert any("1 earlier check" in point for point in reviewer["judgement"])
    assert (requester["judgement"], "earlier_checks" in requester["result"]) == ([], False)


def test_every_caution_is_left_to_the_reviewer(service, monkeypatch):
    changes = {"Clear at the site, but not in the extract": ["arm[treated]"]}
    monkeypatch.setattr("audit.evidence.utility.Comparison.changes", changes)
    release_id = service.submitted(cohort=LABELLED)["release_id"]
    page = text_of(service.browser("first").get(f"/releases/{release_id}"))
    assert re.search("With a caution.*your judgement.*but not in the extract: Treatment: treated.*The first rows", page)


def test_the_pages_of_the_extract_add_up_to_the_file_that_leaves(service):
    release_id, reviewer = service.submitted()["release_id"], service.browser("first")
    path, shown = f"/releases/{release_id}/extract", []
    file, page = reviewer.get(f"{path}.csv"), reviewer.get(path)
    while True:
        rows = re.findall(r"<tr><td><bdi>(.*?)</bdi></td></tr>", page.text)
        shown += [row.replace("</bdi></td><td><bdi>", ",") for row in rows]
        if not (link := re.search(r'href="([^"#]+)#rows">Next', page.text)):
            break
        page = reviewer.get(link[1])
    header, *lines = file.text.splitlines()
    assert (shown, len(lines) > 100) == (lines, True)
    assert all(
        re.search(rf"<b><bdi>{re.escape(name)}</bdi></b>.*?</td><td>\w", page.text) for name in header.split(",")
    )
    assert "not-released" in file.headers["content-disposition"]
    assert "There are only" in reviewer.get(f"{path}?skip=99999").text
    service.api("first").decide(release_id, "approve")
    assert (service.home.frozen(release_id) / "extract.csv").read_bytes() == file.content
    recorded = service.home.ledger.entries(release_id=release_id, events=["downloaded"])
    assert [(one.actor, one.details["what"]) for one in recorded] == [("first", "extract")]


@pytest.mark.parametrize("ending", ["", ".csv"])
def test_an_extract_that_cannot_leave_is_not_shown(service, ending):
    release_id = service.submitted()["release_id"]
    service.api("first").decide(release_id, "reject", reason="No")
    assert service.browser("first").get(f"/releases/{release_id}/extract{ending}").status_code == 409


def test_the_queue_flags_a_likeness_and_follows_the_ledger_through_a_restore(service):
    def flags():
        page = service.browser("first").get("/queue").text
        known, afresh = catalogue(service.home), service.home.ledger.releases()
        assert list(known.pending()) == [one for one in afresh if one.state == "pending"]
        assert known.requested_by("Analyst") == [one for one in afresh if one.requester == "analyst"]
        assert {one.release_id for one in known.last_decided(9)} == {one.release_id for one in afresh if one.decided}
        return page.count("resembles a rejected")

    first, _ = service.submitted()["release_id"], service.submitted("other")
    assert flags() == 0
    service.api("first").decide(first, "reject", reason="No")
    assert flags() == 1
    service.roll_back()
    for _ in range(9):  # The restored ledger grows past the old one's end.
        service.home.ledger.append("viewed")
    service.submitted()
    assert flags() == 0


def test_a_long_queue_is_paged_oldest_first_and_by_role(service):
    def listed(page):
        return [re.findall(r'href="/releases/([\w-]+)"', part) for part in page.text.split("<h2>")[1:]]

    asked = [submission(ROLES, requester="second" if number == 1 else "analyst") for number in range(24)]
    ids = [one.release_id for one in asked]
    unsigned = {"request_key": "", "footprint": None, "files": {}, "dossier": {}, "out": None}
    for one in asked:
        details = {name: getattr(one, name) for name in DESCRIBED} | unsigned
        service.home.ledger.append("submitted", release_id=one.release_id, details=details)
    first, second = service.browser("first"), service.browser("second")
    assert listed(first.get("/queue")) == [ids[:20]]
    for release_id in ids[5], ids[0]:
        approval = {"role": ROLES[0], "slot": 0, "files": {}, "out": None}
        service.home.ledger.append("approved", release_id=release_id, actor="first", details=approval)
        page = first.get("/queue")
    assert listed(page) == [ids[1:5] + ids[6:22], [ids[0], ids[5]]]
    assert listed(first.get(re.search(r'href="([^"]+)">Newer', page.text)[1]))[0] == ids[22:]
    assert listed(second.get("/queue")) == [ids[:1] + ids[2:21], ids[1:2]]


def test_the_page_says_what_is_spent_and_what_is_left(service):
    design = {"kind": "private-table", "follow_up": 1000, "levels": {"arm": ["control", "treated"]}}
    asked = {"policy": "formal", "cohort": REQUEST["cohort"] | {"covariates": ["arm"]}}
    first, _ = (service.submitted(**asked, design=design | {"epsilon": one})["release_id"] for one in (2, 0.25))
    said = text_of(service.browser("first").get(f"/releases/{first}"))
    assert "with ε = 2. These people have spent ε = 2.25 of 3, which leaves 0.75." in said
