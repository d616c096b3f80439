import json
import shlex
from io import StringIO
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from poolgate.commands.main import main
from tests.cohorts import nwtco

FOLLOW_UP = "--time edrel --event rel"
HISTOLOGY = 1.630177  # coxph(Surv(edrel, rel) ~ histol, nwtco)


@pytest.fixture(autouse=True)
def cohort(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    nwtco().to_csv("cohort.csv", index=False)


def run(line, expect=0):
    result = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
    assert result.exit_code == expect, result.output
    return result


@pytest.mark.parametrize(
    ("draw", "fit"),
    [
        ("ncc --time edrel -m 3 --match study", "clogit --set set --case case"),
        ("ncc --time edrel -m 3 --weights", f"samuelsen {FOLLOW_UP} --id seqno --weights sampling_weight"),
        ("case-cohort --size 800", f"case-cohort {FOLLOW_UP} --subcohort subcohort --cohort-size 4028"),
        ("case-cohort --subcohort in.subcohort", f"cox {FOLLOW_UP} --weights sampling_weight"),
        (
            "two-phase --strata instit --size 200 --case-fraction 0.8",
            f"two-phase-cox {FOLLOW_UP} --sampling rel*instit --weights sampling_weight",
        ),
    ],
)
def test_each_sample_can_be_fitted_and_says_that_it_is_not_cleared(draw, fit):
    drawn = run(f"sample {draw} cohort.csv --event rel --seed 1 --out sample.csv --json")
    assert "not cleared for release" in drawn.stderr
    assert json.loads(drawn.stdout)["rows"] == len(pd.read_csv("sample.csv"))
    term = json.loads(run(f"fit {fit} sample.csv --covariates histol --json").stdout)["terms"]["histol"]
    assert abs(term["coef"] - HISTOLOGY) < 2 * term["se"] < 0.35


def test_the_printed_seed_gives_the_same_sample():
    line = f"sample ncc cohort.csv {FOLLOW_UP}"
    first = run(line)
    seed = int(first.stderr.split("seed ")[1].strip(".\n"))
    assert run(f"{line} --seed {seed}").stdout == first.stdout != run(f"{line} --seed {seed + 1}").stdout


def test_cells_keep_their_meaning():
    Path("saved.csv").write_text("id;died;dose;note\n001;ja;1,25;=1+1\n01;nein;2,5;None\n")
    shown = run("sample case-cohort saved.csv --event died --fraction 1").stdout
    table = pd.read_csv(StringIO(shown), dtype=str, keep_default_na=False)
    assert table[["id", "dose", "note"]].to_numpy().tolist() == [["001", "1.25", "'=1+1"], ["01", "2.5", "None"]]


def test_the_cohort_sizes_are_given_as_options():
    notes = run("sample case-cohort cohort.csv --event rel --fraction 0.1 --strata instit").stderr
    assert "--cohort-size 1=3622 --cohort-size 2=406" in notes


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"ncc {FOLLOW_UP} --match seqno --out sample.csv", "empty risk set"),
        (f"ncc {FOLLOW_UP} --out cohort.csv", "nothing is overwritten"),
        (f"ncc {FOLLOW_UP} --json", "needs --out"),
        ("case-cohort --event rel --out sample.csv", "Give one of"),
        ("case-cohort --event rel --size 9 --prefix in. --out sample.csv", "already has a column 'in.subcohort'"),
        ("two-phase --event rel --fraction 2", "--fraction"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(tmp_path, line, words):
    assert words in run(f"sample {line} cohort.csv", expect=2).stderr
    assert [path.name for path in tmp_path.iterdir()] == ["cohort.csv"]


@pytest.mark.parametrize("design", ["ncc", "case-cohort", "two-phase"])
def test_help_has_an_example(design):
    assert f"Example:\n    poolgate sample {design} " in run(f"sample {design} --help").stdout


@pytest.mark.parametrize(("flag", "sets"), [("", 1), ("--weights", 2)])
def test_a_case_without_a_control_is_named_and_the_others_are_drawn(flag, sets):
    Path("few.csv").write_text("id,t,d\n1,1,1\n2,2,0\n3,3,1\n")
    result = run(f"sample ncc few.csv --time t --event d {flag}")
    assert "no eligible control: 1." in result.stderr and pd.read_csv(StringIO(result.stdout)).set.nunique() == sets


def test_rows_without_a_start_are_not_blamed_on_their_end():
    Path("few.csv").write_text("a,b,d\n,2020-01-01,1\n2019-01-01,2020-01-01,1\n2019-01-01,2021-01-01,0\n")
    said = run("sample ncc few.csv --time b --start a --event d").stderr
    assert "'a' is missing in 1 row" in said and "('b - a' in 1)" in said
