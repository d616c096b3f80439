"""Nothing leaves with a private table that depends on the cohort, except through the noisy table."""

import json
import re

import pandas as pd
import pytest

from estimators.sampling.private_table import Noise
from release import analyze_releases, verify_release
from tests.desk import Desk, pdf_text, trial
from tests.release.report.test_kit import assert_same, run_r
from tests.tables import table

# What differs between any two releases.
OCCASION = re.compile(r"\d{8}-\d{6}-\w{4}|\d{4}-\d\d-\d\d \d\d:\d\d:\d\d|\b[0-9a-f]{64}\b")


def outgoing(decision):
    texts = {
        path.name: pdf_text(path) if path.suffix == ".pdf" else path.read_text().replace(decision.release_id, "")
        for path in decision.out.iterdir()
    }
    return texts | {"report.pdf": OCCASION.sub("", texts["report.pdf"])}


@pytest.mark.slow
def test_with_the_table_held_fixed_other_cohorts_give_the_same_folder(tmp_path, monkeypatch):
    people, draw, kept = trial(), Noise.added_to, []
    monkeypatch.setattr(Noise, "added_to", lambda *asked: (kept or kept.append(draw(*asked)) or kept)[0])
    odd = {"id": "new", "arm": "unheard of", "sex": "X", "age": 117, "entry": 0, "exit": 10**4, "died": 1}
    cohorts = [people, pd.concat([people, pd.DataFrame([odd])]), people[people.sex == "M"].assign(died=0)]
    request = table({"where": "sex != 'M'", "entry": "entry", "sensitive": {"arm": ["unheard of"]}})
    request |= {"utility": {"max_shift": 0.01}, "disclosure": request["disclosure"] | {"min_cell": 1000}}
    folders = []
    for number, cohort in enumerate(cohorts):
        desk = Desk(tmp_path / str(number), secret=b"secret %d" % number)
        desk.save("trial.csv", cohort)
        folders.append(
            outgoing(desk.release(**request | {"design": request["design"] | {"expected_people": len(cohort) + 9000}}))
        )
    assert folders[0] == folders[1] == folders[2]
    assert set(folders[0]) == {
        "README.txt",
        "analysis.R",
        "datapackage.json",
        "extract.csv",
        "policy.yaml",
        "report.pdf",
    }
    assert "not the site's other releases of the same people" in folders[0]["report.pdf"]
    assert "This table 1 × 2.8 2.7% 23.2% 73.2%" in folders[0]["report.pdf"]


@pytest.mark.slow
def test_sites_are_combined_and_give_back_the_truth(tmp_path):
    desks = [Desk(tmp_path / name, name, name.encode()) for name in "ab"]
    for seed, desk in enumerate(desks):
        desk.save("trial.csv", trial(20_000, seed))
        levels = {"arm": ["control", "treated"]}
        study = {"name": "s", "version": 1, "time_unit": "days", "covariates": ["arm", "age"], "levels": levels}
        (desk.folder / "study.yaml").write_text(json.dumps(study))
    decisions = [desk.release(**table({"entry": "entry"}), protocol="study.yaml") for desk in desks]
    analysis = analyze_releases([one.out for one in decisions], trust=[desk.home.anchor for desk in desks])
    assert (abs(analysis.fit.coef - [0.5, 0.03]) < 4 * analysis.fit.se).all()
    assert (analysis.fit.se < 0.8 * analysis.by_site[0].se).all()
    own = decisions[0].to_dict()["utility"]
    assert own["curve_error"] < 0.03 and abs(analysis.curve.at([1500])[0] - 0.79) < 0.03
    assert own["terms"]["age"]["extract"]["coef"] == pytest.approx(analysis.by_site[0].coef[1])


@pytest.mark.slow
def test_a_table_that_is_all_noise_still_leaves_and_says_so(desk):
    decision = desk.release(**table({"where": "age > 200"}, epsilon=0.05))
    assert verify_release(decision.out, trust=desk.home.anchor).verified
    assert "The noise outweighs this table" in pdf_text(decision.out / "report.pdf")
    assert desk.check(**table())["verdict"] == "passed" and desk.check()["verdict"] == "passed"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cohort", "design"),
    [
        (
            {"covariates": ["arm*sex", "cut(age, 60)", "log(age)"]},
            {"levels": {"arm": ["treated", "control"], "sex": ["F", "M"]}},
        ),
        ({"covariates": ["age"]}, {"levels": {}, "follow_up": 4000, "periods": [5, 900, 2500, 3000]}),
    ],
    ids=["derived terms", "periods lost in the noise"],
)
def test_r_gives_the_same_fit(desk, cohort, design):
    desk.save("trial.csv", trial(8000))
    out = desk.release(**table(cohort, **design)).out
    assert_same(run_r(out), analyze_releases(out, trust=desk.home.anchor).fit)
