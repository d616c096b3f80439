"""A site with cohorts on its desk, and short ways to ask it for an extract."""

import io
import json
from itertools import count

import numpy as np
import pandas as pd
from pypdf import PdfReader

from release import engine
from release.designs.draws import Draws
from release.designs.kinds import BUILDERS
from release.intake.cohort import read_cohort
from release.intake.plan import make_plan
from release.intake.policies import load_policy
from release.intake.request import read_request
from tests import cohorts
from tests.homes import make_home

WILMS = {
    "file": "wilms.csv",
    "id": "seqno",
    "time": "edrel",
    "time_unit": "days",
    "event": "rel",
    "covariates": ["histol", "stage", "age"],
    "categorical": ["histol", "stage"],
}
TRIAL = {
    "file": "trial.csv",
    "id": "id",
    "time": "exit",
    "time_unit": "days",
    "event": "died",
    "covariates": ["arm", "age"],
}
POOLS = {"kind": "pooled", "controls": 5, "pool_size": 4}
LEAST = {"min_risk_set": 6, "min_pool_size": 4, "perturbation_days": {"min": 1, "max": 30}}
ROW_DESIGNS = {
    "ncc": {"kind": "ncc", "controls": 3},
    "samuelsen": {"kind": "ncc", "controls": 3, "method": "samuelsen"},
    "case-cohort": {"kind": "case-cohort", "fraction": 0.3},
    "stratified": {"kind": "case-cohort", "fraction": 0.3, "strata": ["sex"], "method": "borgan-ii"},
    "two-phase": {"kind": "two-phase", "sampling": "died*sex", "fraction": 0.3},
}


def trial(people=1500, seed=0):
    """The log hazard ratios are 0.5 for arm[treated] and 0.03 for age. `cause` 2 competes with death."""
    rng = np.random.default_rng(seed)
    treated, age, entry = rng.random(people) < 0.5, rng.integers(40, 80, people), rng.integers(0, 400, people)
    death = rng.exponential(9000 / np.exp(0.5 * treated + 0.03 * (age - 60)))
    other, end = rng.exponential(9000, people), rng.uniform(800, 2000, people)
    stay = np.ceil(np.minimum.reduce([death, other, end]))
    cause = np.select([death <= np.minimum(other, end), other <= end], [1, 2])
    return pd.DataFrame(
        {
            "id": [f"MRN{number:05}" for number in range(people)],
            "arm": np.where(treated, "treated", "control"),
            "sex": rng.choice(["F", "M"], people),
            "age": age,
            "assay": np.round(rng.lognormal(0, 0.5, people), 5),
            "carrier": rng.choice(["no", "yes"], people, p=[0.3, 0.7]),
            "entry": entry,
            "exit": (entry + stay).astype(int),
            "died": (cause == 1) * 1,
            "cause": cause,
        }
    )


class Desk:
    def __init__(self, folder, site="Trial site", secret=b"trial secret"):
        folder.mkdir(exist_ok=True)
        self.folder, self.home, self._numbers = folder, make_home(folder / "home", site, secret=secret), count(1)
        self.save("wilms.csv", cohorts.nwtco())
        self.save("trial.csv", trial())

    def save(self, name, table):
        table.to_csv(self.folder / name, index=False)
        return name

    def write(self, cohort=TRIAL, design=POOLS, disclosure=None, utility=None, rules=None, **more):
        """A request file. Its policy states only what is passed here, unless `policy` names another."""
        number = next(self._numbers)
        policy = {"name": "trial", "version": 1, "designs": [design["kind"]], "disclosure": LEAST | (disclosure or {})}
        (self.folder / f"policy-{number}.yaml").write_text(
            json.dumps(policy | {"utility": utility or {}} | (rules or {}))
        )
        about = {"title": f"Study {number}", "purpose": "A test", "requester": "analyst", "recipient": "Centre"}
        request = about | {"policy": f"policy-{number}.yaml", "cohort": cohort, "design": design} | more
        path = self.folder / f"request-{number}.yaml"
        path.write_text(json.dumps(request))
        return path

    def check(self, **request):
        return engine.check(read_request(self.write(**request)), self.folder, self.home).to_dict()

    def release(self, **request):
        path = self.write(**request)
        return engine.release(read_request(path), self.folder, self.home, self.folder / f"out-{path.stem}")

    def build(self, **request):
        """The extract and its members as tables, without the audit."""
        asked = read_request(self.write(**request))
        policy, intake = load_policy(asked.policy, self.folder), read_cohort(asked, self.folder, self.home.key)
        plan, draws = make_plan(asked, policy, intake), Draws(self.home.key, intake.tokens, intake.cohort)
        built = BUILDERS[plan.design.kind](intake.cohort, plan, policy, draws)
        return tuple(data and pd.read_csv(io.BytesIO(data)) for data in (built.data, built.members))

    def bring(self, extract, members):
        """The request's entry for tables that were made elsewhere."""
        files = {"file": self.save("brought.csv", extract)}
        return files if members is None else files | {"members": self.save("brought-members.csv", members)}


def finding(result, rule):
    return next(one for one in result["findings"] if one["rule"] == rule)


def failures(result):
    return {one["rule"]: one["message"] for one in result["findings"] if one["status"] == "fail"}


def pdf_text(path):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(path).pages).split())
