import numpy as np
import pytest

from estimators.core.results import Fit
from release.recipient.disagreement import disagreements
from release.recipient.own_estimates import Term, by_term

SITES = ("A", "B", "C", "D")


def term(coef, se, name="x"):
    return Term(name, SITES[: len(coef)], np.array(coef, float), np.broadcast_to(se, len(coef)).astype(float))


@pytest.mark.parametrize(
    ("coef", "se", "said"),
    [
        (np.log([0.66, 1.89]), 0.1, "reversed coding"),
        ([0.5, 0.45, -0.55, 0.5], 0.1, "reversed coding: the effect at C is"),
        ([0.05, 0.048, 0.0042], [0.005, 0.005, 0.0004], "another unit: the log hazard ratio at C is about 1/12"),
        ([0.5, 0.5, 1.4, 0.55], 0.1, "The others agree without C"),
        ([0.1, 0.9], 0.1, "report the sites apart"),
    ],
)
def test_the_likely_cause_is_named(coef, se, said):
    (warning,) = disagreements([term(coef, se)], ["x"])
    assert "disagree on x" in warning and said in warning


def test_a_unit_shows_in_the_error_of_a_term_with_no_effect():
    terms = [term([0.5, 0.5, 0.5], [0.1, 0.1, 0.3], "smoker"), term([0, 0, 0], [0.01, 0.01, 3], "height")]
    (warning,) = disagreements(terms, ["height"])
    assert "height may be in another unit at C" in warning


def test_sites_that_agree_are_seldom_warned_of():
    rng = np.random.default_rng(0)
    errors = rng.uniform(0.05, 0.3, (500, 4))
    warned = [any(disagreements([term(rng.normal(0.4, se), se)], ["x"])) for se in errors]
    assert 0 < np.mean(warned) < 0.025


def test_two_releases_of_one_site_count_as_one_site():
    fits = [Fit(("x",), np.array([coef]), np.eye(1) * variance) for coef, variance in [(1, 1), (6, 4), (0, 1)]]
    (found,) = by_term(["x"], ["A", "A", "B"], fits)
    assert found.sites == ("A", "B") and (found.coef[0], found.se[0] ** 2) == pytest.approx((2, 0.8))
