"""A site with a service, and people who use it through the API or the pages."""

import json
import re
import shutil
from functools import cache

import numpy as np
import pandas as pd
from starlette.testclient import TestClient

from release.web.accounts import add_account
from release.web.app import create_app
from release.web.configuration import Options
from release.web.workers import work_once
from tests.homes import PASSPHRASE, make_board

PASSWORD = "a long trial password"
ACCOUNTS = {
    "analyst": ["requester"],
    "other": ["requester"],
    "first": ["reviewer"],
    "second": ["reviewer", "requester"],
    "archivist": ["archivist"],
    "steward": ["steward"],
}
REQUEST = {
    "title": "Relapse",
    "purpose": "A joint analysis",
    "recipient": "Coordinating centre",
    "policy": "baseline",
    "cohort": {"id": "id", "time": "days", "time_unit": "days", "event": "event", "covariates": ["arm", "smoker"]},
    "design": {"kind": "pooled", "controls": 3, "pool_size": 4},
}
PROJECT = {"name": "relapse", "recipient": "Coordinating centre", "datasets": ["trial"], "approval": "REC 1/23"}
PROJECT |= {"expires": "2099-01-01"}
REGISTERED = {"dataset": "trial"} | {key: value for key, value in REQUEST["cohort"].items() if key != "id"}
TOO_SMALL = {"design": REQUEST["design"] | {"pool_size": 2}}


@cache
def people():
    rng, size = np.random.default_rng(1), 1500
    treated, smoker = rng.random(size) < 0.5, rng.random(size) < 0.4
    death, lost = rng.exponential(12000 * np.exp(0.4 * treated - 0.5 * smoker)), rng.uniform(1500, 3000, size)
    return pd.DataFrame(
        {
            "id": [f"patient-{number:04}" for number in range(size)],
            "days": np.ceil(np.minimum(death, lost)).astype(int),
            "event": (death < lost).astype(int),
            "arm": np.where(treated, "treated", "control"),
            "smoker": smoker.astype(int),
        }
    )


def cohort_csv():
    return people().to_csv(index=False).encode()


def make_site(path, **settings):
    home = make_board(path, **settings)
    for name, roles in ACCOUNTS.items():
        add_account(home, name, roles, PASSWORD)
    return home


class Service:
    """It runs in this process, and its queue moves only when `work` is called."""

    def __init__(self, home, **options):
        self.home, self.options = home, Options(**options)
        self.app = create_app(home, self.options)

    def back_up(self):
        shutil.copytree(self.home.root, self.home.root.with_name("backup"), dirs_exist_ok=True)

    def roll_back(self):
        shutil.rmtree(self.home.root)
        shutil.copytree(self.home.root.with_name("backup"), self.home.root)

    def client(self):
        return TestClient(self.app, base_url=self.options.url or "http://127.0.0.1", follow_redirects=False)

    def api(self, name):
        return Caller(self.client(), name)

    def browser(self, name):
        return Browser(self.client(), name)

    def work(self):
        while work_once(self.home):
            pass

    def submitted(self, name="analyst", **changes):
        """The request, once a worker has done with it."""
        caller = self.api(name)
        sent = caller.send(**changes)
        assert sent.status_code == 202, sent.text
        self.work()
        return caller.get(f"/requests/{sent.json()['id']}").json()

    def released(self, **changes):
        request = self.submitted(**changes)
        assert self.api("first").decide(request["release_id"], "approve").json()["state"] == "released"
        return request

    def govern(self, **declared):
        """Register the cohort as `trial`, with the project `relapse`."""
        steward, file = self.api("steward"), {"file": ("cohort.csv", cohort_csv())}
        assert steward.post("/datasets", data={"name": "trial", "id": "id", **declared}, files=file).status_code == 201
        assert steward.post("/projects", json=PROJECT).status_code == 201
        return steward

    def uploads(self):
        return list((self.home.root / "service" / "requests").glob("*/uploads/*/*"))


class Caller:
    def __init__(self, client, name):
        self.client, self.headers = client, {}
        if name:
            token = self.post("/session", json={"name": name, "password": PASSWORD}).json()["token"]
            self.headers = {"Authorization": f"Bearer {token}"}

    def request(self, method, path, **given):
        return self.client.request(method, f"/api/v1{path}", headers=self.headers, **given)

    def get(self, path, **given):
        return self.request("GET", path, **given)

    def post(self, path, **given):
        return self.request("POST", path, **given)

    def send(self, task="submit", files=None, **changes):
        data = {"request": json.dumps(REQUEST | changes), "task": task}
        own = {} if "dataset" in changes.get("cohort", {}) else {"cohort": ("cohort.csv", cohort_csv())}
        return self.post("/requests", data=data, files=own | (files or {}))

    def send_again(self, request_id, **changes):
        return self.request("PATCH", f"/requests/{request_id}", data={"request": json.dumps(REQUEST | changes)})

    def decide(self, release_id, action, passphrase=PASSPHRASE, reason="", **more):
        decision = {"action": action, "passphrase": passphrase, "reason": reason, **more}
        return self.post(f"/releases/{release_id}/decision", json=decision)

    def say(self, release_id, text, files=None, **more):
        return self.post(f"/releases/{release_id}/messages", data={"text": text, **more}, files=files)

    def thread(self, release_id):
        return self.get(f"/releases/{release_id}/conversation").json()


class Browser:
    def __init__(self, client, name):
        self.client, self.get = client, client.get
        self._read_token()
        if name:
            assert self.sign_in(name).status_code == 303

    def sign_in(self, name, password=PASSWORD, **more):
        answer = self.post("/sign-in", data={"name": name, "password": password, **more})
        self._read_token()
        return answer

    def request(self, method, path, data=None, **given):
        data = {"csrf": self.csrf, **(data or {})} if method == "POST" else None
        return self.client.request(method, path, data=data, **given)

    def post(self, path, **given):
        return self.request("POST", path, **given)

    def _read_token(self):
        self.csrf = re.search(r'name="csrf" value="(\w+)"', self.get("/sign-in").text)[1]
