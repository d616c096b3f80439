import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest

from release.custody.inspection import inspect
from release.site.reviewers import add_reviewer
from release.web.accounts import add_account
from tests.homes import DATABASES, PASSPHRASE, cheap_keys
from tests.release.web.service import PASSWORD, Service, make_site

CROWD = 20


def at_once(task, items):
    start = threading.Barrier(len(items))

    def run(item):
        start.wait()
        return task(item)

    with ThreadPoolExecutor(len(items)) as pool:
        return list(pool.map(run, items))


@pytest.mark.parametrize("database", DATABASES)
@pytest.mark.slow
def test_twenty_simultaneous_submissions_and_approvals(tmp_path, database):
    service = Service(make_site(tmp_path / "home", database=database))
    with cheap_keys():
        add_reviewer(service.home, "third", "reviewer", PASSPHRASE)
    add_account(service.home, "third", ["reviewer"], PASSWORD)
    analyst, *reviewers = map(service.api, ("analyst", "first", "third"))
    sent = at_once(lambda number: analyst.send(title=f"Request {number}").json()["id"], range(CROWD))
    at_once(lambda _: service.work(), range(4))
    ids = [analyst.get(f"/requests/{request_id}").json()["release_id"] for request_id in sent]

    # Two holders of the one role race to approve each release.
    tries = [(release_id, reviewer) for release_id in ids for reviewer in reviewers]
    answers = at_once(lambda one: (one[0], one[1].decide(one[0], "approve").status_code), tries)

    assert Counter(answers) == {(release_id, status): 1 for release_id in ids for status in (200, 409)}
    records = service.home.ledger.releases()
    assert sorted(record.title for record in records) == sorted(f"Request {number}" for number in range(CROWD))
    assert Counter(entry.release_id for entry in service.home.ledger.entries(events=["released"])) == Counter(ids)
    assert sorted(len(record.related) for record in records) == list(range(CROWD))  # None missed another.
    assert (inspect(service.home, with_files=True), service.uploads()) == ([], [])
