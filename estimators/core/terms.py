"""Code covariates as a numeric matrix: indicators for categories, transforms, and products for interactions."""

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.core.arrays import Floats, Ints
from estimators.core.errors import FitError, InputError
from estimators.core.formula import Factor, Product, parse_formulas, product_columns
from estimators.core.grammar.splines import natural_spline
from estimators.core.grammar.values import intervals, numbers
from estimators.core.levels import code_levels, find_level

MAX_TERMS = 1000


@dataclass(frozen=True, eq=False)
class Terms:
    names: tuple[str, ...]
    matrix: Floats  # a row for each person; NaN in the terms whose source is missing
    sources: tuple[tuple[str, ...], ...]  # each term's columns
    groups: dict[str, tuple[int, ...]]  # each product in the formula, and the terms that code it
    levels: dict[str, tuple[str, ...]]  # each categorical column's levels, the reference first
    parts: tuple[tuple[tuple[str, str | None], ...], ...] = ()  # each term's factors, and the level or piece of each


@dataclass(frozen=True, eq=False)
class _Coded:
    """A factor's `values`: a category's codes if it has `levels`, or else a row for each of its numeric pieces."""

    values: Floats | Ints
    levels: tuple[str, ...] = ()

    @property
    def names(self) -> Sequence[str | None]:
        return self.levels or ([None] if len(self.values) == 1 else [str(n + 1) for n in range(len(self.values))])

    def column(self, place: int) -> Floats:
        if self.levels:
            return np.append(np.arange(len(self.levels)) == place, np.nan)[np.asarray(self.values, np.int64)]
        return np.asarray(self.values[place])


def code_terms(
    frame: pd.DataFrame,
    covariates: Sequence[str],
    categorical: Collection[str] = (),
    reference: Mapping[str, object] | None = None,
    levels: Mapping[str, Sequence[str]] | None = None,
) -> Terms:
    """Code each person's terms. A column is categorical if it is text, or is named in any of the last three."""
    products = parse_formulas(covariates, frame.columns)
    settled, reference, levels = levels is not None, reference or {}, levels or {}
    coded: dict[Factor, _Coded] = {}
    for factor in dict.fromkeys(itertools.chain(*products)):
        require_columns(frame, factor.tree.columns)
        name = factor.tree.columns[0]
        declared = name in (*categorical, *reference, *levels)
        if factor.derived or (not declared and pd.api.types.is_numeric_dtype(frame[name])):
            coded[factor] = _derived(frame, factor, settled)
        else:
            coded[factor] = _categories(frame, factor, reference.get(name), levels.get(name))

    plan: list[tuple[Product, tuple[int, ...]]] = []
    groups = {}
    for product in products:
        cells = _cells(product, products, coded)
        if cells:
            groups[":".join(factor.label for factor in product)] = tuple(range(len(plan), len(plan) + len(cells)))
        plan += [(product, cell) for cell in cells]
        _check_size(len(plan), product)

    matrix, parts = np.empty((len(frame), len(plan)), order="F"), []
    for column, (product, cell) in zip(matrix.T, plan, strict=True):
        chosen = list(zip(product, cell, strict=True))
        for index, (factor, place) in enumerate(chosen):
            column[:] = column * coded[factor].column(place) if index else coded[factor].column(place)
        parts.append(tuple((factor.label, coded[factor].names[place]) for factor, place in chosen))
    names = [":".join(label if own is None else f"{label}[{own}]" for label, own in term) for term in parts]
    if len(set(names)) < len(names):
        raise InputError(f"Two terms would both be called '{max(names, key=names.count)}'. Rename one's column.")
    found = {factor.label: own.levels for factor, own in coded.items() if own.levels and not factor.derived}
    sources = tuple(product_columns(product) for product, _ in plan)
    return Terms(tuple(names), matrix, sources, groups, found, tuple(parts))


def lone_levels(frame: pd.DataFrame) -> dict[str, list[str]] | None:
    """The categories that have one level. Given as `levels`, they get no term, where they would be an error."""
    found = {str(name): own.cat.categories for name, own in frame.items() if own.dtype == "category"}
    return {name: list(levels) for name, levels in found.items() if len(levels) == 1} or None


def require_columns(frame: pd.DataFrame, names: Sequence[str]) -> None:
    for name in names:
        if name not in frame.columns:
            raise InputError(f"There is no column '{name}'. The columns are {', '.join(map(str, frame.columns))}.")
        if list(frame.columns).count(name) > 1:
            raise InputError(f"Several columns are called '{name}'. Rename all but one.")


def _categories(frame: pd.DataFrame, factor: Factor, reference: object | None, forced: Sequence[str] | None) -> _Coded:
    name = factor.tree.columns[0]
    if factor.tree.kind != "column":
        raise InputError(f"'{factor.label}' needs numbers, but '{name}' is categorical.")
    codes, levels = code_levels(frame[name], forced)
    if len(levels) < (2 if forced is None else 1):
        raise FitError(f"'{name}' is constant: it has fewer than two levels. Leave it out of the model.")
    first = 0 if reference is None else find_level(reference, levels, name)
    if first:
        codes = np.array([*range(1, first + 1), 0, *range(first + 1, len(levels)), -1])[codes]
    return _Coded(codes, (levels[first], *levels[:first], *levels[first + 1 :]))


def _derived(frame: pd.DataFrame, factor: Factor, settled: bool) -> _Coded:
    """Nothing is taken from the data, so any table codes the same terms. `settled` allows an empty interval."""
    tree = factor.tree
    if tree.kind == "cut":
        codes, names = intervals(tree.parts[0], tree.points, frame)
        if not settled and len(empty := np.setdiff1d(np.arange(len(names)), codes)):
            raise FitError(f"Nobody is in the interval {names[empty[0]]} of '{factor.label}'. Leave out a cut point.")
        return _Coded(codes, names)
    values = numbers(tree.parts[0] if tree.kind == "ns" else tree, frame)
    if np.isinf(values).any():
        raise InputError(f"'{factor.label}' has infinite values. Mend those rows, or leave them out.")
    if factor.derived:  # `a or b` can be true without b, but the row is incomplete all the same.
        values = np.where(frame[list(tree.columns)].isna().any(axis=1), np.nan, values)
    return _Coded(natural_spline(values, tree.points).T if tree.kind == "ns" else values[None])


def _cells(product: Product, model: Sequence[Product], coded: Mapping[Factor, _Coded]) -> list[tuple[int, ...]]:
    """The combinations of levels that get a term. A reference level needs none where a simpler term stands for it."""
    present, own = {frozenset(), *map(frozenset, model)}, [coded[factor] for factor in product]
    choices = [
        range(int(bool(one.levels) and frozenset(product) - {factor} in present), len(one.names))
        for factor, one in zip(product, own, strict=True)
    ]
    _check_size(math.prod(map(len, choices)), product)
    numeric = any(not one.levels for one in own)
    return [cell for cell in itertools.product(*choices) if numeric or any(cell)]


def _check_size(terms: int, product: Product) -> None:
    if terms > MAX_TERMS:
        raise InputError(
            f"With '{':'.join(factor.label for factor in product)}' the model has more than {MAX_TERMS:,} terms. "
            "Check that it is not an identifier or a number read as text, or merge levels."
        )
