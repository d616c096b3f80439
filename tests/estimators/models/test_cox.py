import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from estimators import FitError, InputError, cox_regression
from estimators.core.partial_likelihood import PartialLikelihood
from estimators.core.risk_sets import RiskSets
from tests.estimators.cases import assert_agrees, at_risk, follow_ups, mgus, quick

MODEL = ("etime", "died", ["age", "sex"])
TINY = pd.DataFrame({"time": [9, 1, 6, 1, 8, 6], "event": [1, 1, 1, 0, 0, 1], "x": [0, 1, 1, 1, 0, 0]})
EVERYTHING = {"entry": "entry", "strata": "site", "offset": "known", "weights": "weight", "cluster": "family"}


def test_breslow_in_closed_form():
    """The log likelihood is 2b − log(3r + 3) − 2 log(r + 3) with r = exp(b), so r² − 3r − 6 = 0."""
    result, r = cox_regression(TINY, "time", "event", "x", ties="breslow"), (3 + np.sqrt(33)) / 2
    assert_agrees(result.fit, [np.log(r)], [(r / (r + 1) ** 2 + 6 * r / (r + 3) ** 2) ** -0.5])
    assert result.fit.null_loglik == pytest.approx(-np.log(6 * 16))
    np.testing.assert_allclose(result.baseline.cumulative_hazard, np.cumsum([1 / (3 * r + 3), 2 / (r + 3), 1]))


def test_efron_in_closed_form():
    """The second tied term's denominator becomes (r + 5) / 2, so r³ − 23r − 30 = 0."""
    fit = cox_regression(TINY, "time", "event", "x").fit
    assert np.exp(fit.coef[0]) == pytest.approx(np.roots([1, 0, -23, -30]).max())


@quick
@given(follow_ups(), st.sampled_from(["efron", "breslow"]))
def test_likelihood_and_derivatives_equal_a_loop_over_events(people, ties):
    time, event, entry, strata = people
    rng, codes = np.random.default_rng(0), np.zeros(len(time), int) if strata is None else strata
    x, weights, coef = rng.normal(size=(len(time), 2)), rng.uniform(0.5, 2, len(time)), np.array([0.4, -0.7])
    loglik, score, information = weights[event] @ x[event] @ coef, weights[event] @ x[event], np.zeros((2, 2))
    for at, stratum in set(zip(time[event], codes[event], strict=True)):
        tied = event & (time == at) & (codes == stratum)
        for gone in np.arange(tied.sum()) / tied.sum() * (ties == "efron"):
            risk = weights * np.exp(x @ coef) * (at_risk(at, stratum, time, entry, strata) - gone * tied)
            loglik -= weights[tied].mean() * np.log(risk.sum())
            score -= weights[tied].mean() * np.average(x, 0, risk)
            information += weights[tied].mean() * np.cov(x.T, aweights=risk, ddof=0)
    sets = RiskSets.of(time, event, entry, strata)
    hazards = PartialLikelihood(sets, x, "ab", strata=strata, weights=weights, ties=ties).hazards(coef)
    assert hazards.evaluation().loglik == pytest.approx(loglik, abs=1e-9)
    np.testing.assert_allclose([hazards.score(), hazards.score_residuals().sum(axis=0)], [score, score], atol=1e-9)
    np.testing.assert_allclose(hazards.information(), information, atol=1e-9)


@pytest.mark.parametrize(
    ("options", "coef", "se"),
    [
        # coxph(Surv(etime, died) ~ age + sex, d), then with robust = TRUE, then with weights = weight
        ({}, [0.064823664, 0.39322586], [0.0036202756, 0.069698105]),
        ({"robust": True}, [0.064823664, 0.39322586], [0.003691216, 0.066155792]),
        ({"weights": "weight"}, [0.062389465, 0.37470866], [0.0041781461, 0.072872707]),
        # coxph(Surv(entry, etime, died) ~ age + sex + strata(site) + offset(known), d, weights = weight,
        #       cluster = family), then with ties = "breslow"
        (EVERYTHING, [0.052947859, 0.28451622], [0.003941385, 0.068118705]),
        (EVERYTHING | {"ties": "breslow"}, [0.052721991, 0.28184597], [0.0039056612, 0.06734501]),
    ],
)
def test_agrees_with_r(options, coef, se):
    assert_agrees(cox_regression(mgus(), *MODEL, **options).fit, coef, se)


def test_tests_and_baseline_agree_with_r():
    # f <- coxph(Surv(entry, etime, died) ~ age + sex + strata(site), d, weights = count)
    options = {"entry": "entry", "strata": "site", "weights": "count"}
    result = cox_regression(mgus(), *MODEL, **options)
    assert_agrees(result.fit, [0.05284246, 0.30602994], [0.0025106307, 0.049960413])
    assert result.fit.likelihood_ratio.statistic == pytest.approx(2 * (9505.3464 - 9244.3372))
    assert result.fit.wald().statistic == pytest.approx(453.119359)
    # basehaz(f, centered = FALSE)
    at_12 = result.baseline.query("time <= 12").groupby("stratum").cumulative_hazard.last().to_dict()
    assert at_12 == pytest.approx({"0": 0.00739031992, "1": 0.00838875259, "2": 0.00712324032, "3": 0.00504155448})
    # cox.zph(f) and cox.zph(f, "log")
    for scale, expected in (("km", [119.51811, 0.80967102, 126.52321]), ("log", [116.3452, 0.72709409, 122.58686])):
        check = cox_regression(mgus(), *MODEL, **options, time_scale=scale).proportional_hazards
        assert [test.statistic for test in (*check.covariates.values(), check.overall)] == pytest.approx(expected)


def test_formulas_and_missing_values_agree_with_r():
    # coxph(Surv(etime, cause == 1) ~ hgb * sex + I(hgb^2), d)
    result = cox_regression(mgus(), "etime", "cause", ["hgb", "sex", "hgb^2", "hgb:sex"], event_value=1)
    coef, se = [-0.15951401, -1.190435, -0.0010815034, 0.097840909], [0.46018069, 1.5204434, 0.019074013, 0.11430263]
    assert_agrees(result.fit, coef, se)
    assert result.notes == ("Left out 13 of 1,384 rows with a missing value ('hgb' in 13).",)


@pytest.mark.parametrize(("scale", "shift"), [(1e-12, 0), (1e12, 0), (1, 1e8)])
def test_units_and_origin_do_not_matter(scale, shift):
    fit = cox_regression(mgus().eval("age = age * @scale + @shift"), *MODEL).fit
    assert_agrees(fit, [0.064823664 / scale, 0.39322586], [0.0036202756 / scale, 0.069698105])


def test_a_weight_of_zero_takes_someone_out():
    people = mgus().assign(kept=lambda d: (d.id % 3 > 0) * 1)
    subset = cox_regression(people.query("kept == 1"), *MODEL).fit
    assert_agrees(cox_regression(people, *MODEL, weights="kept").fit, subset.coef, subset.se)


def test_one_event_is_enough_for_a_fit_but_not_for_a_check():
    result = cox_regression(pd.DataFrame({"t": [1, 2, 2], "d": [1, 0, 0], "x": [1, 0, 2]}), "t", "d", "x")
    assert_agrees(result.fit, [0], [1.5**0.5])
    assert result.proportional_hazards is None
    assert "same time" in result.notes[0]


@pytest.mark.parametrize(
    ("extra", "words"),
    [
        (lambda d: 7, "'extra': constant"),
        (lambda d: 2 * d.age + 1, "'age', 'extra' are collinear"),
        (lambda d: ~d.died & (d.id % 9 == 0), "'extra' runs to infinity"),
        (lambda d: -d.etime, "'extra' runs to infinity"),
    ],
)
def test_what_cannot_be_estimated_is_named(extra, words):
    with pytest.raises(FitError, match=words) as caught:
        cox_regression(mgus().assign(extra=extra), "etime", "died", ["age", "extra"])
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        ({"died": False}, {}, "no events"),
        ({"died": lambda d: d.died + 1}, {}, r"1 \(524 rows\), 2 \(860 rows\)"),
        ({}, {"event_value": 7}, "no level '7'"),
        ({"etime": lambda d: d.etime - 2}, {}, "'etime' is negative"),
        ({"etime": "soon"}, {}, "'etime' must hold numbers"),
        ({"etime": np.inf}, {}, "'etime' has infinite"),
        ({"age": np.nan}, {}, "No row is left"),
        ({"entry": 50}, {"entry": "entry"}, "'entry' is after the exit"),
        ({"weight": -1}, {"weights": "weight"}, "'weight' must be zero or more"),
        ({"family": 1}, {"cluster": "family"}, "Too few independent"),
        ({}, {"cluster": "family", "robust": False}, "Clustered errors"),
        ({}, {"strata": "sex"}, r"'sex\[M\]': constant"),
        ({}, {"strata": "absent"}, "no column 'absent'"),
        ({}, {"ties": "exact"}, "efron or breslow"),
        ({}, {"time_scale": "rank"}, "km or log"),
    ],
)
def test_bad_input_is_named(change, options, words):
    with pytest.raises(InputError, match=words):
        cox_regression(mgus().assign(**change), *MODEL, **options)


def test_people_with_no_time_at_risk_are_left_out_aloud():
    people = mgus().assign(entry=lambda d: d.entry.mask(d.id <= 3, d.etime))
    result = cox_regression(people, *MODEL, entry="entry")
    assert (result.rows, result.notes) == (1381, ("Left out 3 of 1,384 rows with entry equal to exit.",))


def test_negative_times_on_a_scale_with_entry_fit_but_have_no_logarithm():
    moved = cox_regression(
        mgus().eval("etime = etime - 99\nentry = entry - 99"), *MODEL, entry="entry", time_scale="log"
    )
    np.testing.assert_allclose(moved.fit.coef, cox_regression(mgus(), *MODEL, entry="entry").fit.coef)
    assert "negative" in moved.notes[0]
