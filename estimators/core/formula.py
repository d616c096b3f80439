"""Formulas of covariates: factors joined as `a+b` (two terms), `a:b` (their product) and `a*b` (all three).

A factor is a column or an expression, such as `age/10`, `bmi >= 30`, `I(a+b)`, `cut(age, 50, 65)` or
`ns(age, 40, 60, 80)`. Backticks quote a column whose name holds one of the signs.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, combinations

from estimators.core.errors import InputError
from estimators.core.grammar.parser import NUMBER, QUOTED, parse_expression
from estimators.core.grammar.tree import CONDITIONS, Node, column_key

MAX_FACTORS = 8
SIGNS = frozenset("`+*:^()-/<>=!,'\" ")
NAME = r"`[^`]+`|[^`+*:^()]+"
# A column, perhaps inside log or sqrt and with a power. Here any name stands bare, and the label has one spelling.
SIMPLE = re.compile(
    rf"\s*+(?:(?P<function>log|sqrt)\s*+\(\s*+(?P<inner>{NAME})\s*+\)|(?P<name>{NAME}))"
    r"\s*+(?:\^\s*+(?P<power>[1-9])\s*+)?(?=[+*:]|\Z)"
)
OPERATOR = re.compile(r"""[-/<>=!,'"]|\s(?:and|or|in)(?:\s|\Z)|\Anot\s""")
PIECE = re.compile(rf"{QUOTED.pattern}|.", re.DOTALL)
OPENS_A_LIST = re.compile(r"\b(?:cut|ns)\s*\(|\sin\s*[(\[]")


@dataclass(frozen=True)
class Factor:
    """Two spellings of one expression are one factor. `derived` marks all but a column, its log, root or power."""

    tree: Node
    label: str = field(compare=False)
    derived: bool = field(default=False, compare=False)


Product = tuple[Factor, ...]


def parse_formulas(covariates: Sequence[str], available: Collection[str]) -> tuple[Product, ...]:
    """The distinct products that the formulas name, in order. A string that is a column's name is that column."""
    known = {column_key(name) for name in available}
    products: dict[frozenset[Factor], Product] = {}
    first: dict[Factor, Factor] = {}
    for text in covariates:
        for product in [(_simple(text),)] if column_key(text) in known else _parse(text, known):
            products.setdefault(frozenset(product), tuple(first.setdefault(one, one) for one in product))
    return tuple(products.values())


def formula_columns(covariates: Sequence[str], available: Collection[str]) -> tuple[str, ...]:
    """The columns that the formulas use, in order of appearance, whether they are available or not."""
    return product_columns(tuple(chain(*parse_formulas(covariates, available))))


def product_columns(product: Product) -> tuple[str, ...]:
    return tuple(dict.fromkeys(name for factor in product for name in factor.tree.columns))


def rejoined(pieces: Sequence[str], comma: str) -> list[str]:
    """Undo the splitting of a list at the commas inside `cut(...)`, `ns(...)` and `in (...)`."""
    whole: list[str] = []
    for piece in pieces:
        last = QUOTED.sub("", whole[-1]) if whole else ""
        if OPENS_A_LIST.search(last) and last.count("(") + last.count("[") > last.count(")") + last.count("]"):
            whole[-1] += comma + piece
        else:
            whole.append(piece)
    return whole


def _parse(text: str, known: Collection[str]) -> list[Product]:
    products: list[Product] = []
    crossed: list[list[Factor]] = [[]]
    for factor, then in _factors(text, known):
        if factor is not None:
            crossed[-1].append(factor)
        if sum(map(len, crossed)) > MAX_FACTORS or len(crossed) > MAX_FACTORS:
            raise InputError(f"'{text}' multiplies more than {MAX_FACTORS} columns together. Use fewer.")
        if then == "*":
            crossed.append([])
        elif then != ":":
            for count in range(1, len(crossed) + 1):
                products += [tuple(dict.fromkeys(chain(*chosen))) for chosen in combinations(crossed, count)]
            crossed = [[]]
    return [product for product in products if product]


def _factors(text: str, known: Collection[str]) -> Iterator[tuple[Factor | None, str]]:
    """Each factor (None for the intercept, `1`) and the sign that follows it."""
    position, before = 0, "+"
    while before:
        found = SIMPLE.match(text, position)
        name = (found["inner"] or found["name"]).strip() if found else ""
        end = found.end() if found else position
        if found and name == "1" and not found["function"]:
            factor = None
        elif found and _is_name(name, known):
            factor = _simple(name.strip("`"), found["function"], int(found["power"] or 1))
        else:
            end = _end_of_factor(text, position)
            crossed = bool({before, text[end : end + 1]} & {"*", ":"})
            factor = _derived(text[position:end].strip(), text, known, crossed)
        position, before = end + 1, text[end : end + 1]
        yield factor, before


def _is_name(name: str, known: Collection[str]) -> bool:
    """An unknown name with no operator in it is taken as a column too, so that the error says it is absent."""
    if not name or name.startswith("`") or column_key(name) in known:
        return bool(name)
    return not OPERATOR.search(name) and not (known and NUMBER.fullmatch(name))


def _end_of_factor(text: str, start: int) -> int:
    depth = 0
    for piece in PIECE.finditer(text, start):
        depth += (piece[0] == "(") - (piece[0] == ")")
        if depth <= 0 and piece[0] in ("+", "*", ":"):
            return piece.start()
    return len(text)


def _simple(column: str, function: str | None = None, power: int = 1) -> Factor:
    tree = Node("column", value=column, written=column)
    if function:
        tree = Node(function, (tree,), written=f"{function}({column})")
    if power > 1:
        tree = Node("^", (tree, Node("number", value=repr(float(power)))), written=f"{tree.written}^{power}")
    return Factor(tree, tree.written)


def _derived(written: str, whole: str, known: Collection[str], crossed: bool) -> Factor:
    """What a reader could take in two ways is refused, since the wrong way would be another model."""
    tree, why = parse_expression(written, known) if written else None, ""
    if tree is None:
        why = "a column must stand on each side of +, * and :"
    elif not tree.columns:
        why = f"{written} names no column. To add or multiply, write I(2*age)"
    elif (inner := tree.parts[0] if tree.kind == "^" else tree).kind in ("+", "*"):
        why = f"outside I(), + and * join terms. For arithmetic, write I({inner.written})"
    elif crossed and tree.kind in ("-", *CONDITIONS) and written == tree.written:
        why = f"in an interaction, write ({written}) in brackets"
    elif any(node.kind == "missing" for node in tree.walk()):
        why = "rows with a missing covariate are left out, so missing() serves only in a filter"
    else:
        return Factor(tree, written, derived=True)
    raise InputError(f"'{whole[:200]}' is neither a column nor a formula: {why}.")
