"""Regressions that need no sampling design: Cox, conditional logistic and Fine-Gray."""

from dataclasses import replace

import numpy as np
import pandas as pd

from estimators.core.errors import InputError
from estimators.core.levels import cross_levels
from estimators.core.partial_likelihood import Solution
from estimators.curves.kaplan_meier import LifeTable
from estimators.frames.intervals import check_intervals
from estimators.frames.regression import Regression, checked, labelled
from estimators.frames.rows import Names, Reference, Rows, covariate_columns, listed
from estimators.models.clogit import fit_clogit
from estimators.models.cox import baseline_hazard, solve_cox
from estimators.models.fine_gray import solve_fine_gray


def cox_regression(
    frame: pd.DataFrame,
    time: str,
    event: str,
    covariates: Names,
    *,
    event_value: object | None = None,
    entry: str | None = None,
    categorical: Names = (),
    reference: Reference = None,
    strata: Names = (),
    weights: str | None = None,
    offset: str | None = None,
    cluster: str | None = None,
    robust: bool | None = None,
    ties: str = "efron",
    time_scale: str = "km",
    intervals: bool = False,
    id: str | None = None,
) -> Regression:
    """Cox's model, with its baseline hazard and a test of proportional hazards on the `time_scale` km or log.

    Errors are robust if `robust` says so, if there is a `cluster`, or by default if the weights are not whole.
    With `intervals`, each person (`id`) may have several rows, each at risk on (entry, time].
    """
    if intervals != (id is not None) or (intervals and entry is None):
        raise InputError("Intervals need an id and an entry, and an id serves only for intervals. Give all three.")
    if time_scale not in ("km", "log"):
        raise InputError(f"The time scale must be km or log, not '{time_scale}'.")
    if cluster is not None and robust is False:
        raise InputError("Clustered errors are robust ones. Leave out the cluster, or allow robust errors.")
    used = [event, *covariate_columns(frame, covariates), *listed(strata), weights, offset, cluster, id]
    if id is not None and entry is not None:
        _check_people(frame, id, entry, time, event, event_value)
    rows = Rows.complete(frame, used, time, entry)
    stop, start, failed = rows.numbers(time), rows.numbers(entry), rows.flags(event, event_value)
    terms = rows.terms(covariates, categorical, reference)
    weight, robust, why_robust = rows.weights(weights, robust if cluster is None else True)
    codes, labels = cross_levels(rows.frame, listed(strata))
    if robust and cluster is None:  # A person's rows are not independent.
        cluster = id
    solution = solve_cox(
        stop, failed, terms.matrix, terms.names,
        entry=start, strata=codes if strata else None, weights=weight, offset=rows.numbers(offset),
        cluster=rows.codes(cluster), robust=robust, ties=ties,
    )  # fmt: skip
    result = labelled(solution.fit, terms, failed, rows.notes + why_robust)
    if id is not None:
        result = replace(result, people=rows.frame[id].nunique())
    curve = LifeTable(stop, failed, entry=start).steps if time_scale == "km" else None
    return replace(checked(result, solution, terms, curve), baseline=_baseline(solution, labels))


def conditional_logistic(
    frame: pd.DataFrame,
    sets: Names,
    event: str,
    covariates: Names,
    *,
    event_value: object | None = None,
    categorical: Names = (),
    reference: Reference = None,
) -> Regression:
    """Conditional logistic regression, exact for any number of cases in a set. `event` marks the cases."""
    rows = Rows.complete(frame, [*listed(sets), event, *covariate_columns(frame, covariates)])
    codes, is_case = rows.codes(sets), rows.flags(event, event_value)
    if codes is None:
        raise InputError("Name the column that says which matched set each row belongs to.")
    terms = rows.terms(covariates, categorical, reference)
    return labelled(fit_clogit(codes, is_case, terms.matrix, terms.names), terms, is_case, rows.notes)


def fine_gray_regression(
    frame: pd.DataFrame,
    time: str,
    event: str,
    covariates: Names,
    *,
    event_value: object,
    censor_value: object | None = None,
    entry: str | None = None,
    categorical: Names = (),
    reference: Reference = None,
    weights: str | None = None,
    cluster: str | None = None,
) -> Regression:
    """Fine and Gray's model for `event_value`. Every other code but `censor_value` (default 0) competes with it."""
    rows = Rows.complete(frame, [event, *covariate_columns(frame, covariates), weights, cluster], time, entry)
    competing, failed = rows.competing(event, event_value, censor_value), rows.flags(event, event_value)
    terms = rows.terms(covariates, categorical, reference)
    solution = solve_fine_gray(
        rows.numbers(time), failed, competing, terms.matrix, terms.names,
        weights=rows.weights(weights, True)[0], entry=rows.numbers(entry), cluster=rows.codes(cluster),
    )  # fmt: skip
    notes = rows.notes if competing.any() else (*rows.notes, "Nobody has a competing event, so this is a Cox model.")
    return checked(labelled(solution.fit, terms, failed, notes), solution, terms)


def _check_people(frame: pd.DataFrame, id: str, entry: str, time: str, event: str, event_value: object | None) -> None:
    """Rows that lack only a covariate are checked too, so that a fault does not depend on the model."""
    rows = Rows.complete(frame.reset_index(drop=True), [id, event], time, entry)
    check_intervals(
        pd.factorize(rows.frame[id])[0], rows.numbers(entry), rows.numbers(time), rows.flags(event, event_value),
        lambda row: f"Row {rows.frame.index[row] + 1:,}",
    )  # fmt: skip


def _baseline(solution: Solution, labels: tuple[str, ...]) -> pd.DataFrame:
    strata = baseline_hazard(solution)
    return pd.DataFrame(
        {
            "stratum": pd.Index(labels).take(np.repeat(list(strata), [len(own.time) for own in strata.values()])),
            "time": np.concatenate([own.time for own in strata.values()]),
            "cumulative_hazard": np.concatenate([own.cumulative_hazard for own in strata.values()]),
        }
    )
