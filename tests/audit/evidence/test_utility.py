import numpy as np
import pytest

from audit.evidence.utility import Comparison, Curves
from estimators.core.results import Z_95, Fit
from estimators.curves.curve import Curve


def fit(coef, se):
    return Fit(("x",), np.array([coef]), np.array([[se**2]]))


@pytest.mark.parametrize(
    ("extract", "shift", "ratio", "overlap"),
    [(fit(0, 1), 0, 1, 1), (fit(0, 2), 0, 2, 0.75), (fit(Z_95, 1), Z_95, 1, 0.5), (fit(-10, 2), 5, 2, 0)],
)
def test_the_three_measures(extract, shift, ratio, overlap):
    found = Comparison(fit(0, 1), extract)
    assert [*found.shift, *found.se_ratio, *found.overlap] == pytest.approx([shift, ratio, overlap])


def test_the_curve_error_is_the_widest_gap_up_to_the_extracts_end():
    cohort = Curve(np.array([1.0, 3, 9]), np.array([0.9, 0.6, 0.1]))
    assert Curves(cohort, Curve(np.array([2.0, 4, 5]), np.array([0.85, 0.6, 0.6]))).error == pytest.approx(0.25)
