"""Code covariates as a numeric matrix: indicators for categories, transforms, and products for interactions."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.core.arrays import Floats, Ints
from estimators.core.errors import FitError, InputError
from estimators.core.formula import Factor, Product, parse_formulas
from estimators.core.levels import code_levels, find_level

MAX_TERMS = 1000


@dataclass(frozen=True, eq=False)
class Terms:
    names: tuple[str, ...]
    matrix: Floats  # a row for each person; NaN in the terms whose source is missing
    sources: tuple[tuple[str, ...], ...]  # each term's columns
    groups: dict[str, tuple[int, ...]]  # each product in the formula, and the terms that code it
    levels: dict[str, tuple[str, ...]]  # each categorical column's levels, the reference first


def code_terms(
    frame: pd.DataFrame,
    covariates: Sequence[str],
    categorical: Collection[str] = (),
    reference: Mapping[str, object] | None = None,
    levels: Mapping[str, Sequence[str]] | None = None,
) -> Terms:
    """Code each person's terms. A column is categorical if it is text, or is named in any of the last three."""
    products = parse_formulas(covariates, frame.columns)
    reference, levels = reference or {}, levels or {}
    codes: dict[str, Ints] = {}
    found: dict[str, tuple[str, ...]] = {}
    numbers: dict[Factor, Floats] = {}
    for factor in dict.fromkeys(itertools.chain(*products)):
        name = factor.column
        require_columns(frame, [name])
        if name in (*categorical, *reference, *levels) or not pd.api.types.is_numeric_dtype(frame[name]):
            codes[name], found[name] = _categories(frame, factor, reference.get(name), levels.get(name))
        else:
            numbers[factor] = _transformed(frame, factor)

    plan: list[tuple[Product, tuple[int | None, ...]]] = []
    groups = {}
    for product in products:
        cells = _cells(product, products, found)
        groups[":".join(factor.label for factor in product)] = tuple(range(len(plan), len(plan) + len(cells)))
        plan += [(product, cell) for cell in cells]
        _check_size(len(plan), product)

    matrix, names = np.empty((len(frame), len(plan)), order="F"), []
    for column, (product, cell) in zip(matrix.T, plan, strict=True):
        labels = []
        for index, (factor, level) in enumerate(zip(product, cell, strict=True)):
            if level is None:
                values, label = numbers[factor], factor.label
            else:
                indicator = np.append(np.arange(len(found[factor.column])) == level, np.nan)
                values, label = indicator[codes[factor.column]], f"{factor.column}[{found[factor.column][level]}]"
            column[:] = column * values if index else values
            labels.append(label)
        names.append(":".join(labels))
    if len(set(names)) < len(names):
        raise InputError(f"Two terms would both be called '{max(names, key=names.count)}'. Rename one's column.")
    sources = tuple(tuple(dict.fromkeys(factor.column for factor in product)) for product, _ in plan)
    return Terms(tuple(names), matrix, sources, groups, found)


def require_columns(frame: pd.DataFrame, names: Sequence[str]) -> None:
    for name in names:
        if name not in frame.columns:
            raise InputError(f"There is no column '{name}'. The columns are {', '.join(map(str, frame.columns))}.")
        if list(frame.columns).count(name) > 1:
            raise InputError(f"Several columns are called '{name}'. Rename all but one.")


def _categories(
    frame: pd.DataFrame, factor: Factor, reference: object | None, forced: Sequence[str] | None
) -> tuple[Ints, tuple[str, ...]]:
    name = factor.column
    if factor != Factor(name):
        raise InputError(f"'{factor.label}' needs numbers, but '{name}' is categorical.")
    codes, levels = code_levels(frame[name], forced)
    if len(levels) < 2:
        raise FitError(f"'{name}' is constant: it has fewer than two levels. Leave it out of the model.")
    first = 0 if reference is None else find_level(reference, levels, name)
    if first:
        codes = np.array([*range(1, first + 1), 0, *range(first + 1, len(levels)), -1])[codes]
    return codes, (levels[first], *levels[:first], *levels[first + 1 :])


def _transformed(frame: pd.DataFrame, factor: Factor) -> Floats:
    values: Floats = frame[factor.column].to_numpy(dtype=float, na_value=np.nan)
    if factor.function:
        is_log = factor.function == "log"
        outside = np.count_nonzero(values <= 0 if is_log else values < 0)
        if outside:
            raise InputError(
                f"'{factor.label}' cannot be computed: '{factor.column}' is {'zero or ' * is_log}negative in "
                f"{outside:,} of the rows. Mend those values, or use the column as it is."
            )
        values = np.log(values) if is_log else np.sqrt(values)
    if factor.power > 1:
        with np.errstate(over="ignore"):
            values = values**factor.power
    if np.isinf(values).any():
        raise InputError(f"'{factor.label}' has infinite values. Mend those rows, or leave them out.")
    return values


def _cells(
    product: Product, model: Sequence[Product], levels: Mapping[str, Sequence[str]]
) -> list[tuple[int | None, ...]]:
    """The combinations of levels that get a term. A reference level needs none where a simpler term stands for it."""
    present = {frozenset(), *map(frozenset, model)}
    choices: list[Sequence[int | None]] = [
        range(int(frozenset(product) - {factor} in present), len(levels[factor.column]))
        if factor.column in levels
        else [None]
        for factor in product
    ]
    _check_size(math.prod(map(len, choices)), product)
    return [cell for cell in itertools.product(*choices) if any(level != 0 for level in cell)]


def _check_size(terms: int, product: Product) -> None:
    if terms > MAX_TERMS:
        raise InputError(
            f"With '{':'.join(factor.label for factor in product)}' the model has more than {MAX_TERMS:,} terms. "
            "Check that it is not an identifier or a number read as text, or merge levels."
        )
