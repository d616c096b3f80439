import numpy as np
import pandas as pd
import pytest

from estimators import InputError
from release.studies.linkage import linkage_study
from release.studies.linkage_cohort import Setting
from release.studies.network import network_study
from release.studies.pooling import pooling_study
from release.studies.pooling_cohort import Replicate, Scenario
from release.studies.running import accuracy, stream, summarise
from release.studies.scenarios import LinkageSettings, NetworkSettings, PoolingSettings


def in_turn(label, task, items):
    return [task(item) for item in items]


def pooling(part, **settings):
    return pooling_study(PoolingSettings(parts=(part,), synthetic=False, **settings), in_turn).tables


@pytest.mark.parametrize(("events", "shape"), [(0.1, 1), (0.5, 2)])
def test_the_pooling_cohort_is_the_papers(events, shape):
    scenario = Scenario(PoolingSettings(people=100_000, shape=shape), (-1.5, 0.5), events)
    cohort = Replicate(scenario, 0).cohort
    assert cohort.event.mean() == pytest.approx(events, abs=0.005)
    assert np.cov(cohort.x.T) == pytest.approx(np.array([[0.04, -0.024], [-0.024, 0.36]]), rel=0.05)
    assert (cohort.time > scenario.horizon).mean() == pytest.approx(0.01, abs=0.001)
    fit = cohort.fit()
    assert np.all(np.abs(fit.coef - [-1.5, 0.5]) < 3 * fit.se)


def test_pools_recover_the_truth_with_larger_errors():
    table = pooling("estimates", people=2000, replicates=40, events=(0.5,), controls=(5,))["estimates"]
    assert np.all(np.abs(table.estimate - table.truth) < 3 * table.empirical_se / np.sqrt(40))
    assert table[table.term == "z1"].se.is_monotonic_increasing and table.coverage.min() > 0.8


def test_a_row_is_the_same_whatever_else_is_run():
    small = {"people": 300, "replicates": 3}
    alone = pooling("estimates", events=(0.3,), controls=(5,), pool_sizes=(4,), **small)["estimates"]
    assert len(alone.merge(pooling("estimates", **small)["estimates"])) == len(alone) == 4
    reseeded = pooling("estimates", seed=2, **small)["estimates"]
    assert alone.merge(reseeded).empty


def test_the_test_rejects_a_large_effect_and_seldom_none():
    options = {"power_ratios": (1.0, 20.0), "power_events": (0.5,), "power_pool_sizes": (4,)}
    table = pooling("power", people=600, replicates=40, **options)["power"].set_index("hazard_ratio")
    assert table.rejected[1.0].max() <= 0.15 and table.rejected[20.0].min() == 1


@pytest.mark.parametrize(
    ("order", "column", "gap"), [("time", "mean_worst_gap", 0.015), ("random", "mean_worst_gap_to_end", 0.06)]
)
def test_the_product_limit_curve_follows_the_cohorts(order, column, gap):
    # The earliest times of random pools say nothing of late follow-up, so their curve ends sooner.
    tables = pooling("curves", replicates=5, events=(0.5,), pool_sizes=(4,), order=order, until=1.5)
    table = tables["curve-summaries"].set_index("method")
    assert 0 < table[column]["product-limit"] < gap < table[column]["algorithm-1"]
    assert tables["curves"].groupby("method").survival.is_monotonic_decreasing.all()


def test_failed_replicates_are_counted_and_left_out():
    records = pd.DataFrame({"design": "a", "truth": 1, "estimate": [1.5, 3.5, np.nan], "se": [1, 1, np.nan]})
    row = summarise(records, ["design"], accuracy).iloc[0]
    assert (row.replicates, row.failed, row.estimate, row.coverage) == (2, 1, 2.5, 0.5)
    with pytest.raises(InputError, match="No replicate"):
        summarise(records[2:], ["design"], accuracy)


def test_the_census_is_the_papers():
    setting = Setting.of(LinkageSettings(people=200_000), 5)
    records, life = setting.draw(stream(1))
    (x, z), truths = records.x.T, setting.truths()
    assert not records.matched[life >= records.end].any()
    assert records.matched[(life < records.end) & (x + z == 2)].mean() == pytest.approx(1 / (1 + np.exp(-1)), abs=0.01)
    assert [np.nanmean(records.score[z == value]) for value in (0, 1)] == pytest.approx([0.8, 0.7], abs=0.005)
    assert np.array_equal(records.time == life, records.unequivocal(0.8))
    assert np.median(life[x == 1]) == pytest.approx(truths["median_x1"], abs=0.2)
    assert np.median(life[x < z]) == pytest.approx(truths["median_x0_z1"], abs=0.2)


def test_imputation_removes_the_bias_that_censoring_has():
    settings = LinkageSettings(settings=(2,), people=4000, replicates=6, imputations=2, tau=(120.0,))
    bias = linkage_study(settings, in_turn).tables["linkage"].set_index(["estimand", "method"]).bias["log_hazard_ratio"]
    assert bias["fully-observed"] == 0 and abs(bias["mics"]) < 0.08 and bias["censor"] > 0.35


def test_only_random_effects_cover_the_mean_of_effects_that_differ():
    settings = NetworkSettings(sites=(6,), differences=("all",), replicates=40, people=500, effect_sd=0.6)
    found = network_study(settings, lambda _, task, items: [*map(task, items)]).tables["network"].set_index("method")
    assert found.coverage["random"] >= 0.85 > 0.7 > found.coverage["fixed"] and found.warned["random"] > 0.5
    assert abs(found.bias["random"]) < 3 * found.empirical_se["random"] / 40**0.5
