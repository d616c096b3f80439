"""`fit linkage`, and `fit weibull`, whose output it shares."""

import json

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner

from estimators.linkage.methods import METHODS
from poolgate.commands.main import main
from release.studies.linkage_cohort import Setting
from release.studies.scenarios import LinkageSettings
from tests.cohorts import nwtco

LINKAGE = "linkage --time death --score score --census census --end end --covariates arm,z --imputations 3"


@pytest.fixture
def fit(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(people, line):
        people.to_csv("people.csv", index=False)
        return CliRunner().invoke(main, ["fit", *line.split(), "people.csv"], catch_exceptions=False)

    return run


@pytest.fixture
def linked():
    records, _ = Setting.of(LinkageSettings(people=500), 4).draw(np.random.default_rng(1))
    columns = {"death": records.time, "score": records.score, "census": records.census, "end": records.end}
    return pd.DataFrame(columns).assign(arm=np.where(records.x[:, 0], "mill", "farm"), z=records.x[:, 1])


def test_all_methods_stand_side_by_side(fit, linked, tmp_path):
    printed = fit(linked, f"{LINKAGE} --method all --plot methods.svg").stdout
    assert next(line for line in printed.splitlines() if line.startswith("Cox")).split()[3:] == list(METHODS)
    assert all(method in (tmp_path / "methods.svg").read_text() for method in METHODS)
    together = json.loads(fit(linked, f"{LINKAGE} --method all --json").stdout)
    alone, reseeded = (json.loads(fit(linked, f"{LINKAGE} --seed {seed} --json").stdout) for seed in (1, 2))
    assert together["methods"]["mics"]["terms"] == alone["terms"] != reseeded["terms"]
    mill = linked[linked.arm == "mill"]
    counts = {"people": len(mill), "matched": mill.death.count(), "unequivocal": (mill.score >= 0.8).sum()}
    assert alone["matches"]["mill"] == counts
    median = together["methods"]["complete-case"]["medians"]["mill"]["estimate"]
    assert median == pytest.approx(mill.death[mill.score >= 0.8].median())


def test_rows_left_out_and_doubtful_dates_are_said(fit, linked):
    linked.loc[0, "z"], linked.loc[1, ["death", "score"]] = np.nan, (500, 0.9)
    done = fit(linked, f"{LINKAGE} --method censor --by arm,z --tau 80")
    assert all(words in done.stderr for words in ("Left out 1 of 500", "after the end of study", "--tau has no effect"))
    linked.loc[6, ["death", "score"]] = 60, 85
    done = fit(linked, LINKAGE)
    assert done.exit_code == 2 and "data row 7" in done.stderr


def test_the_outcome_cannot_be_a_covariate(fit, linked):
    done = fit(linked, f"{LINKAGE} --covariates score")
    assert done.exit_code == 2 and "cannot be covariates" in done.stderr


def test_weibull_gives_both_kinds_of_ratio(fit):
    # survreg(Surv(edrel, rel) ~ I(histol == 2) + age, nwtco): -3.29942902, with a scale of 2.024887
    line = "weibull --time edrel --event rel --covariates histol,age --categorical histol"
    document = json.loads(fit(nwtco(), f"{line} --json").stdout)
    assert document["terms"]["histol[2]"]["coef"] == pytest.approx(-3.29942902)
    assert document["hazard_ratios"]["histol[2]"]["coef"] == pytest.approx(3.29942902 / 2.024887)
    printed = fit(nwtco(), f"{line} --robust --plot ratios.svg").stdout
    assert all(words in printed for words in ("robust errors", "Hazard ratio", "Time ratio", "Shape: 0.4939"))
