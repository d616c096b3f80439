"""Pools, the curve that they give, and combining sites."""

import numpy as np
import pytest

from estimators import Fit
from estimators.curves.experience import product_limit, row_experience
from estimators.curves.kaplan_meier import fit_kaplan_meier
from estimators.models.combining import heterogeneity, inverse_variance
from estimators.sampling.pooled_curve import PoolTimes, algorithm_1, pooled_experience
from estimators.sampling.pooling import pool_sets
from estimators.sampling.samples import MatchedSets, sample_risk_sets
from tests.cohorts import flchain, nwtco


def pooled(time, event, size, order="time", within=None):
    rng = np.random.default_rng(1)
    sets = sample_risk_sets(time, event, 5, rng, match=within, allow_empty=True)
    return sets, pool_sets(sets, size, rng, order=order, within=within)


def released(time, pools, order="time"):
    first = time[pools.members[:, 0]].min(axis=1)
    risk_set, ones = (time > first[:, None]).sum(axis=1) * 1.0, np.ones(len(first), int)
    return PoolTimes(first, risk_set, ones * pools.members.shape[2], 0 * ones, order, 5, time.max())


@pytest.mark.parametrize("order", ["time", "random"])
def test_pools_keep_sets_whole_and_nobody_is_in_a_row_twice(order):
    rng = np.random.default_rng(2)
    time, event, level = rng.random(150), rng.random(150) < 0.7, rng.integers(2, size=150)
    sets, pools = pooled(time, event, 4, order, level)
    members, controls_of = pools.members, dict(zip(sets.case, map(set, sets.controls), strict=True))
    assert all(len(set(row)) == 4 for row in members.reshape(-1, 4))
    assert all(set(own[1:]) == controls_of[own[0]] for own in members.transpose(0, 2, 1).reshape(-1, 6))
    assert np.all(np.ptp(level[members], axis=(1, 2)) == 0)
    assert len(set(members[:, 0].flat)) + pools.short + pools.leftover + pools.clashing == event.sum()
    first_level = time[members[level[members[:, 0, 0]] == 0, 0]].ravel()
    assert np.all(np.diff(first_level) > 0) == (order == "time")
    assert pools.sums(time[:, None])[..., 0] == pytest.approx(time[members].sum(axis=2))


def test_a_pool_whose_repeat_cannot_be_moved_is_dropped():
    sets = MatchedSets(np.array([0, 1, 2, 3]), np.array([[9], [9], [8], [7]]), np.full(4, 5))
    pools = pool_sets(sets, 2, np.random.default_rng(1))
    assert pools.members.tolist() == [[[2, 3], [8, 7]]] and pools.clashing == 2


@pytest.mark.parametrize(("order", "gap"), [("time", 0.01), ("random", 0.03)])
@pytest.mark.parametrize(("load", "columns"), [(nwtco, ["edrel", "rel"]), (flchain, ["futime", "death"])])
def test_the_pools_curve_is_near_the_cohorts(load, columns, order, gap):
    time, event = load()[columns].to_numpy(float).T
    curve = product_limit([pooled_experience(released(time, pooled(time, event == 1, 4, order)[1], order))])
    assert curve.survival == pytest.approx(fit_kaplan_meier(time, event == 1).at(curve.time), abs=gap)


def test_algorithm_1_rebuilds_a_cohort_without_censoring():
    time, event = np.random.default_rng(3).exponential(size=2000), np.ones(2000, bool)
    curve = algorithm_1([released(time, pooled(time, event, 2)[1])], np.random.default_rng(1))
    assert curve.at([0.2, 1, 2]) == pytest.approx(fit_kaplan_meier(time, event).at([0.2, 1, 2]), abs=0.01)


def test_sites_rows_add_up_to_the_joint_kaplan_meier_curve():
    rng = np.random.default_rng(4)
    entry, event, weights = rng.integers(5, size=200) * 1.0, rng.random(200) < 0.5, rng.uniform(1, 3, 200)
    time = entry + rng.integers(1, 20, 200)
    sites = [row_experience(time[own], event[own], entry[own], weights[own]) for own in (time < 9, time >= 9)]
    joint = fit_kaplan_meier(time, event, entry=entry, weights=weights)
    assert product_limit(sites).at(joint.time) == pytest.approx(joint.survival)


def test_inverse_variance_and_cochrans_q():
    fits = [Fit(("a",), np.array([coef]), variance * np.eye(1)) for coef, variance in [(1, 1), (6, 4)]]
    common, test = inverse_variance(fits, [np.eye(1)] * 2, ["a"]), heterogeneity(fits, [np.eye(1)] * 2)
    assert (common.coef[0], common.covariance[0, 0]) == pytest.approx((2, 0.8))
    assert (test.statistic, test.df, test.p) == pytest.approx((5, 1, 0.02534732))  # pchisq(5, 1, lower = FALSE)
