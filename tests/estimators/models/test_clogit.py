from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp

from estimators import FitError, InputError, conditional_logistic
from estimators.models.clogit import fit_clogit
from tests.cohorts import infert
from tests.estimators.cases import assert_agrees


@pytest.mark.parametrize(
    ("sets", "coef", "se"),
    [  # clogit(case ~ spontaneous + induced + strata(SETS), infert)
        ("stratum", [1.9858755167, 1.4090116319], [0.35244353981, 0.36071243625]),
        ("pooled.stratum", [2.0278852003, 1.4265103195], [0.34601000766, 0.35027508175]),
    ],
)
def test_agrees_with_r(sets, coef, se):
    assert_agrees(conditional_logistic(infert(), sets, "case", ["spontaneous", "induced"]).fit, coef, se)


def test_pairs_give_the_ratio_of_discordant_pairs():
    exposed = [1, 0] * 6 + [0, 1] * 2 + [1, 1] * 3
    pairs = pd.DataFrame({"pair": np.arange(22) // 2, "case": [1, 0] * 11, "x": exposed})
    assert_agrees(conditional_logistic(pairs, "pair", "case", "x").fit, [np.log(6 / 2)], [np.sqrt(1 / 6 + 1 / 2)])


def test_the_likelihood_equals_a_sum_over_every_choice_of_cases():
    rng = np.random.default_rng(3)
    sets, case, x = rng.integers(12, size=70) * 1000 - 5, rng.random(70) < 0.4, rng.normal(size=(70, 2))

    def loglik(coef):
        parts = [(x[sets == own] @ coef, case[sets == own]) for own in set(sets)]
        return sum(eta[y].sum() - logsumexp([sum(c) for c in combinations(eta, y.sum())]) for eta, y in parts)

    fit = fit_clogit(sets, case, x, "ab")
    assert (fit.loglik, fit.null_loglik) == pytest.approx((loglik(fit.coef), loglik(np.zeros(2))))
    for step, information in zip(1e-3 * np.eye(2), np.diag(np.linalg.inv(fit.covariance)), strict=True):
        drops = [fit.loglik - loglik(fit.coef + way * step) for way in (1, -1)]
        assert drops == pytest.approx([information * 1e-6 / 2] * 2, rel=1e-2)


def test_one_large_set_does_not_overflow():
    """It is a 2 × 2 table, whose conditional odds ratio is close to the plain one."""
    case, x = np.repeat([1, 1, 0, 0], [400, 200, 200, 400]) == 1, np.repeat([1.0, 0, 1, 0], [400, 200, 200, 400])
    assert np.exp(fit_clogit(np.zeros(1200, int), case, x[:, None], "x").coef[0]) == pytest.approx(4, rel=0.005)


def test_sets_without_a_contrast_are_counted():
    people = infert().query("not (stratum <= 2 and case == 1)")
    assert conditional_logistic(people, "stratum", "case", "induced").notes[0].endswith("left out: 2.")
    with pytest.raises(FitError, match="No set has both"):
        conditional_logistic(people, "id", "case", "induced")


def test_a_matching_variable_and_a_missing_set_column_are_named():
    with pytest.raises(FitError, match="'age': constant"):
        conditional_logistic(infert(), "stratum", "case", ["induced", "age"])
    with pytest.raises(InputError, match="which matched set"):
        conditional_logistic(infert(), [], "case", "induced")
