"""The groups into which derived terms put people. A flag or a cut is a category, whatever column it comes from."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pandas as pd

from audit.tables.cohort import Cohort, is_category, outlying
from estimators.core.arrays import Bools
from estimators.core.formula import parse_formulas
from estimators.core.grammar.tree import BASES, CONDITIONS, Node
from estimators.core.grammar.values import intervals, numbers


@dataclass(frozen=True)
class Splits:
    """`frame` has a column for each flag, cut and spline, and for each plain category among their `sources`.

    `crossed` are those that a recipient can combine: in one term, or made from one column, as `age > 90` and
    `age > 91` give away who is 91. `outlying` marks the people who give a derived number nearly all its variation.
    """

    frame: pd.DataFrame
    sources: dict[str, tuple[str, ...]]
    crossed: tuple[tuple[str, ...], ...]
    outlying: dict[str, Bools]
    released: tuple[str, ...]  # the flags and cuts, whose sums are counts


def splits(cohort: Cohort, covariates: tuple[str, ...]) -> Splits:
    columns, crossed, carriers = cohort.columns, [], {}
    found: dict[str, pd.Series[str]] = {}
    sources: dict[str, tuple[str, ...]] = {}
    counts: list[str] = []
    products = parse_formulas(covariates, columns.columns)
    for product in products if any(factor.derived for factor in chain(*products)) else ():
        nodes = [node for factor in product for node in _splitting(factor.tree, columns)]
        found |= {node.written: _groups(node, columns) for node in nodes}
        sources |= {node.written: node.columns for node in nodes}
        counts += [node.written for node in nodes if node.kind not in ("ns", "column")]
        crossed.append(tuple(node.written for node in nodes))
        for factor in product:
            if factor.derived and factor.tree.kind not in (*BASES, *CONDITIONS):
                carriers[factor.label] = outlying(numbers(factor.tree, columns))
    crossed += [tuple(name for name, own in sources.items() if column in own) for column in columns]
    groups = tuple(dict.fromkeys(tuple(dict.fromkeys(names)) for names in crossed if names))
    return Splits(pd.DataFrame(found), sources, groups, carriers, tuple(dict.fromkeys(counts)))


def _splitting(node: Node, columns: pd.DataFrame) -> Iterator[Node]:
    if node.kind in (*BASES, *CONDITIONS) or (node.kind == "column" and is_category(columns[node.value])):
        yield node
    if node.kind not in (*CONDITIONS, "cut"):
        for part in node.parts:
            yield from _splitting(part, columns)


def _groups(node: Node, columns: pd.DataFrame) -> "pd.Series[str]":
    if node.kind == "column":
        return columns[node.value]
    if node.kind in BASES:  # A spline can be flat everywhere but among a few of its knots.
        codes, names = intervals(node.parts[0], node.points if node.kind == "cut" else node.points[1:-1], columns)
    else:
        codes, names = np.nan_to_num(numbers(node, columns), nan=-1).astype(np.int64), ("false", "true")
    return pd.Series(pd.Categorical.from_codes(codes, pd.Index(names)), index=columns.index)
