"""The three analyses of a two-phase sample: curves by exposure, Cox's model, and standardized survival."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from estimators.core.arrays import Floats
from estimators.core.formula import formula_columns
from estimators.core.levels import find_level, group_levels, level_text
from estimators.core.terms import code_terms, require_columns
from estimators.frames.curves import checked_times
from estimators.frames.regression import Regression, checked, labelled
from estimators.frames.rows import Names, Reference, Rows, covariate_columns, listed
from estimators.sampling.sampling_model import (
    SamplingModel,
    fit_sampling_model,
    observed_rows,
    sampling_model_from_weights,
)
from estimators.sampling.standardization import standardize
from estimators.sampling.two_phase import solve_two_phase_cox
from estimators.sampling.two_phase_curves import Comparison, two_phase_curves


def two_phase_regression(
    frame: pd.DataFrame,
    time: str,
    event: str,
    covariates: Names,
    sampling: str,
    *,
    event_value: object | None = None,
    entry: str | None = None,
    categorical: Names = (),
    reference: Reference = None,
    weights: str | None = None,
    strata: Names = (),
    offset: str | None = None,
    ties: str = "breslow",
) -> Regression:
    """Cox's model where covariates are blank for the unobserved, and `sampling` is the model of who is observed.

    `frame` is the whole cohort or, with their `weights`, the observed alone.
    """
    measured = [*covariate_columns(frame, covariates), *listed(strata), *([offset] if offset else [])]
    study = _Study.of(frame, time, event, entry, measured, sampling, categorical, weights)
    cohort, failed = study.cohort, study.cohort.flags(event, event_value)
    terms = study.observed.terms(covariates, categorical, reference)
    solution = solve_two_phase_cox(
        cohort.numbers(time), failed, study.model.over_everyone(terms.matrix), terms.names, study.model,
        entry=cohort.numbers(entry), strata=cohort.codes(strata), offset=cohort.numbers(offset), ties=ties,
    )  # fmt: skip
    return checked(labelled(solution.fit, terms, failed[study.model.observed], cohort.notes), solution, terms)


def two_phase_survival(
    frame: pd.DataFrame,
    time: str,
    event: str,
    by: Names,
    sampling: str,
    *,
    at: ArrayLike | None = None,
    target: object | None = None,
    event_value: object | None = None,
    entry: str | None = None,
    categorical: Names = (),
    weights: str | None = None,
    estimator: str = "product-limit",
) -> Comparison:
    """Weighted survival in each group of `by`, and the `target` group's differences from the others."""
    study = _Study.of(frame, time, event, entry, listed(by), sampling, categorical, weights)
    cohort, groups = study.cohort, np.full(len(study.cohort), -1)
    groups[study.model.observed], labels = group_levels(study.observed.frame, listed(by))
    result = two_phase_curves(
        cohort.numbers(time), cohort.flags(event, event_value), groups, labels, study.model,
        at=_times(at), target=_target(target, labels, by), entry=cohort.numbers(entry), estimator=estimator,
    )  # fmt: skip
    return study.noted(result, time)


def standardized_survival(
    frame: pd.DataFrame,
    time: str,
    event: str,
    by: Names,
    sampling: str,
    *,
    covariates: Names = (),
    at: ArrayLike | None = None,
    target: object | None = None,
    standard: str = "cohort",
    event_value: object | None = None,
    entry: str | None = None,
    categorical: Names = (),
    reference: Reference = None,
    weights: str | None = None,
) -> Comparison:
    """Survival had everyone each level of the exposures `by`, averaged over the confounders in `covariates`.

    With a `target`, also the risk differences, and the share of risk that would go if everyone had that level.
    """
    exposures, formulas = listed(by), (*listed(by), *listed(covariates))
    study = _Study.of(frame, time, event, entry, covariate_columns(frame, formulas), sampling, categorical, weights)
    cohort, seen = study.cohort, study.observed.frame
    codes, labels = group_levels(seen, exposures)
    terms = study.observed.terms(formulas, (*exposures, *listed(categorical)), reference)

    def terms_if_like(row: int) -> Floats:
        everyone = seen.assign(**{name: seen[name].iloc[row] for name in exposures})
        return code_terms(everyone, formulas, levels=terms.levels).matrix

    examples = np.unique(codes, return_index=True)[1]
    result = standardize(
        cohort.numbers(time), cohort.flags(event, event_value), study.model.over_everyone(terms.matrix), terms.names,
        study.model, zip(labels, map(terms_if_like, examples), strict=True),
        at=_times(at), target=_target(target, labels, by), entry=cohort.numbers(entry), standard=standard,
    )  # fmt: skip
    return study.noted(result, time)


@dataclass(frozen=True, eq=False)
class _Study:
    cohort: Rows
    observed: Rows
    model: SamplingModel

    @staticmethod
    def of(
        frame: pd.DataFrame,
        time: str,
        event: str,
        entry: str | None,
        measured: Sequence[str],
        sampling: str,
        categorical: Names,
        weights: str | None,
    ) -> "_Study":
        require_columns(frame, measured)
        variables, categories = formula_columns([sampling], frame.columns), (event, *listed(categorical))
        if weights is not None:
            rows = Rows.complete(frame, [event, weights, *variables, *measured], time, entry)
            model = sampling_model_from_weights(rows.numbers(weights), rows.frame, sampling, categories)
            return _Study(rows, rows, model)
        rows = Rows.complete(frame, [event, *variables], time, entry)
        observed, notes = observed_rows(rows.frame, list(dict.fromkeys(measured)))
        model = fit_sampling_model(observed, rows.frame, sampling, categories)
        return _Study(Rows(rows.frame, rows.notes + notes), Rows(rows.frame[observed]), model)

    def noted(self, result: Comparison, time: str) -> Comparison:
        last = self.observed.numbers(time).max()
        late = [f"Nobody observed is followed beyond {last:g}, so later times repeat the last value."]
        return replace(result, notes=(*self.cohort.notes, *late * bool(result.at.max() > last), *result.notes))


def _times(at: ArrayLike | None) -> Floats | None:
    return None if at is None else checked_times(at)


def _target(target: object | None, labels: tuple[str, ...], by: Names) -> str | None:
    """The label that a level names or, with several exposures, a level of each: as a sequence, or between commas."""
    if target is None:
        return None
    if len(listed(by)) > 1 and target not in labels:
        parts = target if isinstance(target, list | tuple) else str(target).split(",")
        target = ", ".join(level_text(part).strip() for part in parts)
    return labels[find_level(target, labels, ", ".join(listed(by)))]
