"""A model's terms as R expressions. Users' names and levels reach a script only as escaped strings."""

from collections.abc import Mapping, Sequence
from itertools import chain

import pandas as pd

from audit.tables.cell_guard import guard
from estimators.core.formula import Factor, parse_formulas
from estimators.core.grammar.tree import COMPARISONS, Node
from estimators.core.grammar.values import intervals
from estimators.core.levels import find_level
from estimators.core.terms import code_terms

Levels = Mapping[str, Sequence[str]]
INFIX = {"and": "&", "or": "|"} | {sign: sign for sign in ("+", "-", "*", "/", "^", *COMPARISONS)}
PREFIX = {"minus": "-", "not": "!", "I": ""}


class Code(str):
    """Text that is already R."""


def literal(value: object) -> Code:
    """In ASCII, so that the script reads the same in every locale."""
    if isinstance(value, Code):
        return value
    if isinstance(value, bool):
        return Code(str(value).upper())
    if isinstance(value, int | float):
        return Code(repr(value))
    if isinstance(value, list | tuple):
        return Code(f"c({', '.join(map(literal, value))})")
    if not isinstance(value, str):
        raise TypeError(f"{type(value).__name__} has no form in R.")
    escaped = (one if " " <= one <= "~" and one not in '"\\' else f"\\U{{{ord(one):x}}}" for one in value)
    return Code(f'"{"".join(escaped)}"')


def term_code(frame: pd.DataFrame, covariates: Sequence[str], levels: Levels) -> dict[str, Code]:
    """Each term by its name, in terms of the script's `number` and `is_level`."""
    factors = {factor.label: factor for factor in chain(*parse_formulas(covariates, frame.columns))}
    terms = code_terms(frame, covariates, levels=levels)
    return {
        name: Code(" * ".join(_factor(factors[label], piece, frame, levels) for label, piece in parts))
        for name, parts in zip(terms.names, terms.parts, strict=True)
    }


def _factor(factor: Factor, piece: str | None, frame: pd.DataFrame, levels: Levels) -> str:
    tree = factor.tree
    if tree.kind == "cut":
        place = intervals(tree.parts[0], tree.points, frame.iloc[:1])[1].index(str(piece))
        return f"(findInterval({_value(tree.parts[0], levels)}, {literal(tree.points)}) == {place})"
    if tree.kind == "ns":
        inner, ends = literal(tree.points[1:-1]), literal((tree.points[0], tree.points[-1]))
        return f"splines::ns({_value(tree.parts[0], levels)}, knots = {inner}, Boundary.knots = {ends})[, {piece or 1}]"
    return _value(tree, levels) if piece is None else _is_level(tree.value, piece)


def _value(node: Node, levels: Levels) -> str:
    if node.kind == "column":
        return f"number({literal(node.value)})"
    if node.kind == "number":
        return f"({float(node.value)!r})"
    if node.kind == "text":  # Beside a number, text can only be true or false.
        return str(int(node.value.upper() == "TRUE"))
    if node.kind == "in":
        return f"({' | '.join(_value(Node('==', (node.parts[0], one)), levels) for one in node.parts[1:])})"
    for one, other in (node.parts, node.parts[::-1]) if node.kind in ("==", "!=") else ():
        if one.kind == "column" and one.value in levels and other.kind in ("number", "text"):
            own, wanted = levels[one.value], other.value if other.kind == "text" else float(other.value)
            return f"({'!' * (node.kind == '!=')}{_is_level(one.value, own[find_level(wanted, own, one.value)])})"
    parts = [_value(part, levels) for part in node.parts]
    if node.kind in INFIX:
        return f"({f' {INFIX[node.kind]} '.join(parts)})"
    return f"({PREFIX[node.kind]}{parts[0]})" if node.kind in PREFIX else f"{node.kind}({parts[0]})"


def _is_level(column: str, level: str) -> str:
    return f"is_level({literal(column)}, {literal(guard(level))})"
