import json
from xml.etree import ElementTree

import pandas as pd
import pytest
from click.testing import CliRunner

from poolgate.commands.main import main


@pytest.fixture
def simulate(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(line):
        study, *options = line.split()
        small = ["--workers=1", "--replicates=2", "--people=200"]
        return CliRunner().invoke(main, ["simulate", study, *small, *options], catch_exceptions=False)

    return run


def test_pooling_writes_every_table_and_plot(simulate, tmp_path):
    done = simulate("pooling --events 0.5 --controls 2 --power-ratios 1,2 --power-events 0.3 --json")
    out, document = tmp_path / "pooling-study", json.loads(done.stdout)
    tables = {"estimates", "power", "curves", "curve-summaries"}
    assert {path.stem for path in out.glob("*.csv")} == set(document["tables"]) == tables
    assert len([ElementTree.parse(path) for path in out.glob("*.svg")]) == 4
    assert set(pd.read_csv(out / "estimates.csv").design) == {"cohort", "pools of 2", "pools of 4", "synthetic"}
    assert json.loads((out / "settings.json").read_text())["settings"]["controls"] == [2]
    assert "Power: 4 of 4 replicates" in done.stderr and list(tmp_path.iterdir()) == [out]


def test_linkage_takes_its_settings_from_the_options(simulate, tmp_path):
    done = simulate("linkage --settings 1 --alpha 4,-0.1,0.1 --shape 4 --tau 70 --imputations 2")
    table = pd.read_csv(tmp_path / "linkage-study" / "linkage.csv")
    assert table.truth[0] == pytest.approx(0.4) and "mirm-70" in done.stdout
    assert len(table) == 9 * 6


@pytest.mark.parametrize(
    "line",
    [
        "pooling --people 20 --events 0.05,0.5 --power-ratios 1 --power-events 0.05 --pool-sizes 1,50 --replicates 4",
        "linkage --people 20 --settings 2,5 --imputations 2 --replicates 4",
    ],
)
def test_fits_that_fail_are_counted_aloud(simulate, line):
    done = simulate(line)
    assert done.exit_code == 0 and "could not be made" in done.stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("pooling --events 30", "--events"),
        ("pooling --events nan", "not a number"),
        ("pooling --coefficients 1", "give 2 values"),
        ("pooling --parts tables", "--parts"),
        ("pooling --means 900,0", "too extreme"),
        ("pooling --out .", "nothing is overwritten"),
        ("linkage --out nowhere/study", "no folder"),
        ("linkage --settings 6", "--settings"),
        ("linkage --score 1,1", "no Beta"),
    ],
)
def test_bad_settings_are_named_and_leave_nothing(simulate, tmp_path, line, message):
    done = simulate(line)
    assert done.exit_code == 2 and message in done.stderr and not list(tmp_path.iterdir())
