import json
from pathlib import Path
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from poolgate.commands.main import main
from release import check_request
from release.designs.draws import Draws
from tests.desk import POOLS, TRIAL, failures

pytestmark = pytest.mark.slow

EXACT = TRIAL | {"covariates": ["arm", "age", "assay"]}


def tune(desk, request, *options, status=0):
    arguments = ["tune", request, "--home", desk.home.root, "--workers", 1, "--trials", 5, "--controls", 5, *options]
    done = CliRunner().invoke(main, [*map(str, arguments), "--json"], catch_exceptions=False)
    assert done.exit_code == status, done.output
    return json.loads(done.stdout)


def test_the_largest_pools_that_stay_useful_are_recommended(desk, monkeypatch):
    keys, generator = set(), Draws.generator
    monkeypatch.setattr(Draws, "generator", lambda draws, purpose: keys.add(draws.key) or generator(draws, purpose))
    (desk.folder / "elsewhere").mkdir()
    out = desk.folder / "elsewhere/better.yaml"
    result = tune(
        desk, desk.write(utility={"max_se_ratio": 1.8}), "--pool-sizes", "4,6,24", "--out", out, "--synthetic"
    )
    assert len(keys) == 5 and desk.home.key not in keys
    assert result["recommended"]["design"]["pool_size"] == 6 and result["recommended"]["chance"] == 1
    assert {one["design"]["kind"] for one in result["designs"]} == {"pooled", "synthetic"}
    assert check_request(out, home=desk.home.root).verdict == "passed"
    assert "Recommended" in ElementTree.fromstring(Path(result["chart"]).read_text().strip()).itertext()


def test_rounding_is_found_where_exact_sums_give_cases_away(desk):
    asked = {
        "cohort": EXACT,
        "design": POOLS | {"pool_size": 2},
        "disclosure": {"min_pool_size": 2, "max_unpooled_share": 0.05},
    }
    assert failures(desk.check(**asked))
    result = tune(desk, desk.write(**asked), "--pool-sizes", 2)
    assert "assay" in result["recommended"]["design"]["round"]
    assert check_request(result["request"], home=desk.home.root).verdict == "passed"


def test_when_nothing_passes_the_binding_rule_is_named(desk):
    result = tune(desk, desk.write(utility={"max_se_ratio": 1.01, "max_shift": 50}), "--pool-sizes", "4,8", status=3)
    assert result["recommended"] is result["request"] is None and not list(desk.folder.glob("*tuned.yaml"))
    assert result["binding"]["rule"] == "max_se_ratio"


def test_workers_do_not_change_the_result(desk):
    request = desk.write()
    assert (
        tune(desk, request, "--pool-sizes", 4)["designs"]
        == tune(desk, request, "--pool-sizes", 4, "--workers", 2)["designs"]
    )


def test_an_earlier_release_rules_out_other_pool_sizes(desk):
    desk.release()
    result = tune(desk, desk.write(disclosure={"max_reconstructed": 0}), "--pool-sizes", "4,5")
    assert result["recommended"]["design"]["pool_size"] == 4


def test_a_chance_comes_with_its_interval_and_a_risk_with_its_bound(desk):
    best = tune(desk, desk.write(), "--pool-sizes", 4)["recommended"]
    assert best["chance_interval"] == pytest.approx([0.025 ** (1 / 5), 1]) and best["estimated_risk"] <= best["risk"]


def test_a_small_level_is_not_sent_round_every_design(desk):
    result = tune(desk, desk.write(disclosure={"min_cell": 500}), status=3)
    assert len(result["designs"]) == 1 and "design.merge" in result["binding"]["message"]
