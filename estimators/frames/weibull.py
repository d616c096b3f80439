"""The Weibull accelerated failure time model on a data frame."""

from dataclasses import dataclass

import pandas as pd

from estimators.frames.regression import Regression, labelled
from estimators.frames.rows import Names, Reference, Rows, covariate_columns
from estimators.models.weibull import WeibullFit, fit_weibull


@dataclass(frozen=True, eq=False)
class WeibullRegression:
    """`model` has the event-time ratios and the shape; `hazards` the hazard ratios that they imply, with tests."""

    model: WeibullFit
    hazards: Regression


def weibull_regression(
    frame: pd.DataFrame,
    time: str,
    event: str,
    covariates: Names,
    *,
    event_value: object | None = None,
    entry: str | None = None,
    categorical: Names = (),
    reference: Reference = None,
    weights: str | None = None,
    cluster: str | None = None,
    robust: bool | None = None,
) -> WeibullRegression:
    """Errors are robust if `robust` says so, if there is a `cluster`, or by default if the weights are not whole."""
    rows = Rows.complete(frame, [event, *covariate_columns(frame, covariates), weights, cluster], time, entry)
    rows = rows.without(rows.numbers(time) == 0, f"a time of zero in '{time}', which a Weibull model cannot hold")
    failed, terms = rows.flags(event, event_value), rows.terms(covariates, categorical, reference)
    weight, robust, why_robust = rows.weights(weights, robust if cluster is None else True)
    model = fit_weibull(
        rows.numbers(time), failed, terms.matrix, terms.names,
        entry=rows.numbers(entry), weights=weight, cluster=rows.codes(cluster), robust=robust,
    )  # fmt: skip
    return WeibullRegression(model, labelled(model.hazard_ratios, terms, failed, rows.notes + why_robust))
