"""Regressions on case-cohort and nested case-control samples."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.errors import InputError
from estimators.core.levels import code_levels, cross_levels, find_level
from estimators.core.terms import require_columns
from estimators.frames.regression import Regression, checked, labelled
from estimators.frames.rows import Names, Reference, Rows, covariate_columns, listed
from estimators.frames.whole_cohort import cox_regression
from estimators.sampling.case_cohort import solve_case_cohort

MODELS = ("cox", "fine-gray")


def case_cohort_regression(
    frame: pd.DataFrame,
    time: str,
    event: str,
    covariates: Names,
    subcohort: str,
    *,
    method: str = "weighted",
    model: str = "cox",
    sampling_strata: Names = (),
    cohort_size: int | Mapping[Any, int] | None = None,
    event_value: object | None = None,
    censor_value: object | None = None,
    entry: str | None = None,
    categorical: Names = (),
    reference: Reference = None,
) -> Regression:
    """Fit the whole cohort's table, or the sample's with `cohort_size`: one number, or one for each stratum.

    The `model` cox takes other events as censoring, for cause-specific hazards; under fine-gray they compete.
    """
    if model not in MODELS:
        raise InputError(f"The model must be {' or '.join(MODELS)}, not '{model}'.")
    columns, layers = covariate_columns(frame, covariates), listed(sampling_strata)
    require_columns(frame, columns)
    cohort = Rows.complete(frame, [event, subcohort, *layers])
    strata, labels = cross_levels(cohort.frame, layers)
    member = cohort.flags(subcohort)
    sampled = member | cohort.flags(event, event_value)
    sizes = _cohort_sizes(cohort_size, strata, labels, sampled, member)

    numbered = cohort.frame.reset_index(drop=True)
    rows = Rows.complete(numbered[sampled], columns, time, entry)
    kept = rows.frame.index.to_numpy()
    known = _known_outside(numbered, [time, *columns, *([entry] if entry else [])], sampled)
    sizes = _complete_sizes(sizes, strata, member, kept, numbered[known].notna().all(axis=1).to_numpy())

    failed, terms = rows.flags(event, event_value), rows.terms(covariates, categorical, reference)
    solved = solve_case_cohort(
        rows.numbers(time), failed, terms.matrix, terms.names, member[kept], sizes,
        method=method, sampling_strata=strata[kept], entry=rows.numbers(entry),
        competing=cohort.competing(event, event_value, censor_value)[kept] if model == "fine-gray" else None,
    )  # fmt: skip
    result = checked(labelled(solved.fit, terms, failed, cohort.notes + rows.notes), solved.solution, terms)
    on_everyone = known if cohort_size is None else []
    return replace(result, frequencies=_frequencies(numbered, member, columns, set(terms.levels), on_everyone))


def samuelsen_regression(
    frame: pd.DataFrame,
    time: str,
    event: str,
    covariates: Names,
    person: str,
    weights: str,
    *,
    event_value: object | None = None,
    entry: str | None = None,
    strata: Names = (),
    categorical: Names = (),
    reference: Reference = None,
) -> Regression:
    """Cox's model on a nested case-control sample with the matching broken: each `person` counts once, weighted."""
    used = [event, weights, *covariate_columns(frame, covariates), *listed(strata)]
    rows = Rows.complete(frame, [person, *used], time, entry)
    people = rows.frame.drop_duplicates(list(dict.fromkeys([person, time, *used, *([entry] if entry else [])])))
    if (repeats := people[person].duplicated()).any():
        raise InputError(
            f"The rows of '{person}' {people[person][repeats].iloc[0]} differ. Give the cohort's own time and event "
            "columns, not the matched set's."
        )
    result = cox_regression(
        people, time, event, covariates,
        event_value=event_value, entry=entry, categorical=categorical, reference=reference, strata=strata,
        weights=weights, robust=True, time_scale="log",
    )  # fmt: skip
    return replace(result, notes=rows.notes + result.notes)


def _cohort_sizes(
    given: int | Mapping[Any, int] | None, strata: Ints, labels: tuple[str, ...], sampled: Bools, member: Bools
) -> Floats:
    present = np.bincount(strata).astype(float)
    if given is None:
        if sampled.all() and not member.all():
            raise InputError(
                "Every row is a case or in the subcohort, so this table is the sample alone. Give the cohort's size "
                "(--cohort-size), or the whole cohort's table."
            )
        return present
    if not isinstance(given, Mapping):
        if len(labels) > 1:
            raise InputError(f"Give the cohort's size in each sampling stratum, such as {labels[0]}=1000.")
        given = {labels[0]: given}
    sizes = np.zeros(len(labels))
    for label, size in given.items():
        sizes[find_level(label, labels, "the sampling strata")] = size
    if np.any(short := ~(sizes >= present)):
        first = int(np.argmax(short))
        whose = f" for the stratum '{labels[first]}'" if len(labels) > 1 else ""
        raise InputError(f"Give a cohort size{whose} of at least the table's {present[first]:,.0f} rows.")
    return sizes


def _known_outside(cohort: pd.DataFrame, columns: list[str], sampled: Bools) -> list[str]:
    """The columns that were recorded for the whole cohort: those that most people outside the sample have."""
    return [name for name in dict.fromkeys(columns) if 2 * cohort[name][~sampled].count() >= np.sum(~sampled)]


def _complete_sizes(sizes: Floats, strata: Ints, member: Bools, kept: Ints, complete: Bools) -> Floats:
    """The cohort's sizes had it, like the sample, lost its incomplete rows: counted where known, else in proportion."""

    def count(who: Bools | Ints) -> Ints:
        return np.bincount(strata[who], minlength=len(sizes))

    if len(strata) < sizes.sum():
        complete = np.ones(len(strata), dtype=bool)
    usable = count(kept[member[kept]])
    share = np.where(usable > 0, usable / np.maximum(count(member & complete), 1), 1)
    return np.asarray(np.maximum((sizes - count(~complete)) * share, count(kept)))


def _frequencies(
    cohort: pd.DataFrame, member: Bools, columns: tuple[str, ...], categories: set[str], known: list[str]
) -> pd.DataFrame:
    """Counts and percentages of each level, or a number's mean; the cohort's only where it was recorded for all."""
    parts = []
    for name in columns:
        recorded, part = cohort[name].notna().to_numpy(), dict[str, Any](covariate=name)
        codes, levels = code_levels(cohort[name]) if name in categories else (np.zeros(len(cohort), np.int64), (None,))
        part["level"] = levels
        for group, who in (("cohort", recorded & (name in known)), ("subcohort", recorded & member)):
            people = np.bincount(codes[who], minlength=len(levels)) if who.any() else np.full(len(levels), np.nan)
            part[f"{group}_people"] = people
            part[f"{group}_percent"] = 100 * people / people.sum() if name in categories else np.nan
            part[f"{group}_mean"] = np.nan if name in categories else cohort[name][who].astype(float).mean()
        parts.append(pd.DataFrame(part))
    return pd.concat(parts, ignore_index=True)
