"""A desk whose trial cohort is registered, with a project on it."""

from datetime import date
from unittest import mock

import pandas as pd

from release import Steward
from release.site.reviewers import add_reviewer
from tests.desk import TRIAL, Desk
from tests.homes import PASSPHRASE, bare_report, cheap_keys

REGISTERED = {"dataset": "trial"} | {key: value for key, value in TRIAL.items() if key not in ("file", "id")}
PROJECT = {"recipient": "Centre", "datasets": ["trial"], "approval": "REC 1/23", "expires": "2099-01-01"}
ROWS = {"kind": "case-cohort", "fraction": 0.3, "band": {"age": 10}}
SIGNED_OFF = {"signoff": {"roles": ["reviewer"]}}


class Governed(Desk):
    def __init__(self, folder):
        super().__init__(folder)
        with cheap_keys():
            add_reviewer(self.home, "first", "reviewer", PASSPHRASE)
        self.steward = Steward(self.home, name="first")
        self.steward.add_dataset("trial", folder / "trial.csv", id="id", quasi_identifiers=["age"], never=["assay"])
        self.steward.add_project("relapse", **PROJECT)

    def write(self, cohort=REGISTERED, **request):
        return super().write(cohort=cohort, **request)

    def exclude(self, *ids):
        return self.steward.exclude("trial", self.folder / self.save("objections.csv", pd.DataFrame({"id": ids})))

    def recall(self, release_id, **more):
        return self.steward.recall(release_id, passphrase=PASSPHRASE, reason="The agreement ended", **more)


def members(decision):
    return pd.read_csv(decision.dossier / "members.csv")


def on(day):
    return mock.patch("release.site.governance.given.today", lambda: date.fromisoformat(day))


def bare_reports():
    return mock.patch("release.custody.packing.render_report", lambda _, one, __: bare_report(one.edition, one))
