"""Survival models and samplers on pandas data frames. The names in `__all__` are the public interface.

>>> import pandas as pd
>>> from poolgate import cox_regression
>>> cohort = pd.DataFrame({"days": [1, 1, 6, 6, 8, 9], "died": [1, 0, 1, 1, 0, 1], "treated": [1, 1, 1, 0, 0, 0]})
>>> result = cox_regression(cohort, "days", "died", ["treated"])
>>> print(f"{result.table().loc['treated', 'coef']:.4f}")
1.6769
"""

import importlib
from typing import TYPE_CHECKING

from estimators.core.errors import FitError, InputError

if TYPE_CHECKING:
    from estimators.core.results import ChiSquare, Estimate, Fit
    from estimators.curves.curve import Curve
    from estimators.frames.curves import GroupCurve, SurvivalCurves, survival_curves
    from estimators.frames.linkage import LinkageAnalysis, linkage_analysis
    from estimators.frames.regression import Regression
    from estimators.frames.samples import Sample, draw_case_cohort, draw_nested_case_control, draw_two_phase
    from estimators.frames.subcohorts import case_cohort_regression, samuelsen_regression
    from estimators.frames.two_phase import standardized_survival, two_phase_regression, two_phase_survival
    from estimators.frames.weibull import WeibullRegression, weibull_regression
    from estimators.frames.whole_cohort import conditional_logistic, cox_regression, fine_gray_regression
    from estimators.sampling.two_phase_curves import Comparison

__all__ = [
    "ChiSquare", "Comparison", "Curve", "Estimate", "Fit", "FitError", "GroupCurve", "InputError", "LinkageAnalysis",
    "Regression", "Sample", "SurvivalCurves", "WeibullRegression", "case_cohort_regression", "conditional_logistic",
    "cox_regression", "draw_case_cohort", "draw_nested_case_control", "draw_two_phase", "fine_gray_regression",
    "linkage_analysis", "samuelsen_regression", "standardized_survival", "survival_curves", "two_phase_regression",
    "two_phase_survival", "weibull_regression",
]  # fmt: skip

_HOMES = (
    "core.results", "curves.curve", "frames.regression", "frames.whole_cohort", "frames.curves", "frames.samples",
    "frames.subcohorts", "frames.two_phase", "frames.weibull", "frames.linkage",
)  # fmt: skip


def __getattr__(name: str) -> object:
    """Import on first use, because every command imports this package and help must not wait for NumPy."""
    if name in __all__:
        for home in _HOMES:
            if found := getattr(importlib.import_module(f"{__name__}.{home}"), name, None):
                return found
    raise AttributeError(f"module '{__name__}' has no attribute '{name}'")


def __dir__() -> list[str]:
    return list(__all__)
