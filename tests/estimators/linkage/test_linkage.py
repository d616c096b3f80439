from dataclasses import replace

import numpy as np
import pytest

from estimators import Fit, FitError, InputError
from estimators.linkage.imputation import ConditionalSurvival, RestrictedMean, rubin
from estimators.linkage.linked_rows import analysis_rows
from estimators.linkage.methods import METHODS, LinkedRecords, fit_linkage, fit_linkage_cox
from estimators.models.cox import fit_cox


@pytest.fixture
def records():
    # In R: i <- 1:60, with t, s, c, x and m as below; w <- ifelse(s >= 0.8, 1, s); p <- fitted(glm(m ~ x, binomial))
    i = np.arange(1, 61)
    matched = (i % 5 != 0) & (i % 6 != 2)
    time, score = np.where(matched, [40 + i * 37 % 41 - 6 * (i % 2), np.round(0.5 + i * 7 % 11 / 20, 2)], np.nan)
    census = i * 13 % 30 + 1.0
    return LinkedRecords(time, score, census, census + 55, (i % 2)[:, None] * 1.0, ("x",))


def fitted(records, method, threshold=0.8, **options):
    return fit_linkage(records, method, threshold=threshold, rng=np.random.default_rng(1), **options)


@pytest.mark.parametrize(
    ("method", "options", "coef", "se"),
    [
        ("complete-case", {}, 0.50545650749, 0.47054921574),  # coxph(Surv(t) ~ x, subset = m & s >= 0.8)
        ("ipw", {}, 0.68286603998, 0.31435455939),  # coxph(..., weights = s / p, subset = m, robust = TRUE)
        ("ipw", {"ipw_weights": "table-1"}, 0.68336178971, 0.31788317617),  # weights = w / p
        ("censor", {}, 0.67984330502, 0.31359645115),  # Surv(ifelse(m, t, c), m), weights = ifelse(m, w, 1)
    ],
)
def test_cox_estimates_are_rs(records, method, options, coef, se):
    fit = fitted(records, method, **options).cox
    assert (fit.coef[0], fit.se[0]) == pytest.approx((coef, se))


def test_weibull_estimates_and_medians_are_rs(records):
    # survreg and survfit of Surv(t) ~ x, weights = s / p, subset = m
    groups = {"0": records.x[:, 0] == 0, "1": records.x[:, 0] == 1, "unmatched": ~records.matched}
    fit = fitted(records, "ipw", groups=groups)
    assert fit.weibull.time_ratios.coef == pytest.approx([4.188600731302, -0.086800443865])
    assert (fit.medians["0"].estimate, fit.medians["1"].estimate, fit.medians["unmatched"]) == (61, 51, None)


def test_the_medians_error_is_the_large_sample_one():
    time = -np.log((np.arange(10_000) + 0.5) / 10_000)  # Exponential: 1 / (2 f(median) √n) = 0.01.
    ones = np.ones(len(time))
    records = LinkedRecords(time, ones, 0 * ones, 99 * ones, (np.arange(len(time)) % 2.0)[:, None], ("x",))
    median = fitted(records, "complete-case").medians["all"]
    assert (median.estimate, median.se) == pytest.approx((np.log(2), 0.01), rel=0.01)


@pytest.mark.parametrize(("method", "tau"), [("mics", None), ("mirm", 60)])
def test_imputed_rows_have_the_papers_weights_and_lie_between_census_and_end(records, method, tau):
    rows, other = analysis_rows(records, method, 0.8, np.random.default_rng(1), tau=tau, imputations=2)
    matched = records.matched.sum()
    assert np.bincount(rows.person, rows.weights) == pytest.approx(np.ones(60))
    assert np.array_equal(np.bincount(rows.person) == 2, records.score < 0.8)
    assert np.array_equal(rows.time[:matched], records.time[records.matched])
    assert rows.weights[:matched] == pytest.approx(np.where(records.score < 0.8, records.score, 1)[records.matched])
    person, time, died = rows.person[matched:], rows.time[matched:], rows.event[matched:]
    end = np.minimum(records.end[person], tau or np.inf)
    assert np.all((records.census[person] < time) & (time <= end))
    assert np.array_equal(died, time < end) and 0 < died.mean() < 1
    assert not np.array_equal(rows.time, other.time)


def test_someone_with_two_rows_is_one_cluster(records):
    fits = [
        fit_cox(rows.time, rows.event, records.x[rows.person], ["x"], weights=rows.weights, cluster=rows.person)
        for rows in analysis_rows(records, "mics", 0.8, np.random.default_rng(1))
    ]
    fit = fit_linkage_cox(records, "mics", threshold=0.8, rng=np.random.default_rng(1))
    assert fit.covariance == pytest.approx(rubin(fits).covariance)


@pytest.mark.parametrize("method", METHODS)
def test_with_perfect_linkage_every_method_is_the_plain_fit(records, method):
    time = np.where(records.matched, records.time, 50.0)
    plain = fit_cox(time, np.ones(60, bool), records.x, ["x"])
    fit = fitted(replace(records, time=time, score=np.ones(60)), method, imputations=2).cox
    assert (fit.coef[0], fit.se[0]) == pytest.approx((plain.coef[0], plain.se[0]))


def test_rubins_rules():
    whole = rubin(
        [Fit(("x",), np.array([coef]), np.array([[variance]])) for coef, variance in [(1, 2), (2, 3), (6, 4)]]
    )
    assert (whole.coef[0], whole.covariance[0, 0]) == pytest.approx((3, 3 + 4 / 3 * 7))


def test_conditional_draws_follow_equation_8():
    model = ConditionalSurvival(Fit(("a", "x", "p"), np.array([4.5, -0.2, np.log(6)]), 1e-20 * np.eye(3)))
    drawn = model.draw(np.ones((50_000, 1)), np.full(50_000, 70.0), np.random.default_rng(1))
    for age in (70, 75, 85):
        assert (drawn > age).mean() == pytest.approx(np.exp((70**6 - age**6) / np.exp(4.3 * 6)), abs=0.01)


@pytest.mark.parametrize("kind", ["mics", "mirm"])
def test_each_imputation_draws_the_parameters_afresh(kind):
    rng = np.random.default_rng(1)
    time, x, ones = 80 * rng.weibull(6, 100), np.zeros((100, 0)), np.ones(100)
    model = ConditionalSurvival.fit(time, x, (), ones) if kind == "mics" else RestrictedMean.of(time, x, ones, 200)
    means = [np.log(model.draw(np.zeros((4000, 0)), np.zeros(4000), rng)).mean() for _ in range(200)]
    # With fixed parameters the spread would be that of a mean of 4,000, not of 100.
    assert np.std(means) == pytest.approx(np.log(time).std() / 10, rel=0.25)
    assert np.mean(means) == pytest.approx(np.log(time).mean(), abs=0.01)


@pytest.mark.parametrize(
    ("column", "place", "value", "message"),
    [
        ("score", 0, 1.5, "score from 0 to 1"),
        ("score", 0, np.nan, "score from 0 to 1"),
        ("score", 1, 0.5, "needs a matched time"),
        ("time", 0, 0, "above zero"),
        ("census", 0, -1, "zero or more"),
        ("end", 0, 1, "after the census"),
        ("x", 0, np.nan, "covariate"),
    ],
)
def test_impossible_records_are_refused(records, column, place, value, message):
    values = getattr(records, column).copy()
    values[place] = value
    with pytest.raises(InputError, match=f"{message}.*data row {place + 1}"):
        replace(records, **{column: values}, row=np.arange(1, 61))


@pytest.mark.parametrize(
    ("method", "options", "message"),
    [
        ("guess", {}, "must be one of"),
        ("ipw", {"ipw_weights": "other"}, "must be one of"),
        ("ipw", {"threshold": 80}, "from 0 to 1"),
        ("mics", {"imputations": 1}, "at least 2"),
        ("mirm", {"tau": 0}, "above zero"),
        ("mirm", {"tau": 20}, "Raise tau"),
    ],
)
def test_impossible_options_are_refused(records, method, options, message):
    with pytest.raises(InputError, match=message):
        fitted(records, method, **options)


@pytest.mark.parametrize("method", METHODS)
def test_a_group_in_which_nobody_is_matched_gives_no_estimate(records, method):
    time, score = np.where(records.x[:, 0] == 1, np.nan, [records.time, records.score])
    with pytest.raises(FitError, match=r"'x'|nobody is matched"):
        fitted(replace(records, time=time, score=score), method)


def test_too_few_good_matches_are_named(records):
    with pytest.raises(FitError, match="Lower the threshold"):
        fitted(replace(records, score=records.score / 2), "complete-case")
    with pytest.raises(FitError, match="Nobody is matched"):
        fitted(replace(records, score=records.score * 0), "mics")
