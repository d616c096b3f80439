"""The small grammar of covariates: `a`, `a+b`, `a:b`, `a*b`, `log(a)`, `sqrt(a)`, `a^2` and `1`.

A formula is parsed and never evaluated. Backticks quote a column whose name holds one of the operators.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import chain, combinations

from estimators.core.errors import InputError

MAX_FACTORS = 8
SIGNS = frozenset("`+*:^()")
NAME = r"`[^`]+`|[^`+*:^()]+"
FACTOR = re.compile(
    rf"\s*+(?:(?P<function>log|sqrt)\s*+\(\s*+(?P<inner>{NAME})\s*+\)|(?P<name>{NAME}))"
    r"\s*+(?:\^\s*+(?P<power>[1-9])\s*+)?(?P<then>[+*:]|\Z)"
)


@dataclass(frozen=True)
class Factor:
    """A column, perhaps passed through a function and then raised to a power."""

    column: str
    function: str | None = None
    power: int = 1

    @property
    def label(self) -> str:
        inner = f"{self.function}({self.column})" if self.function else self.column
        return inner if self.power == 1 else f"{inner}^{self.power}"


Product = tuple[Factor, ...]


def column_key(name: object) -> str:
    """What two spellings of one column's name have in common."""
    return str(name).strip().casefold()


def parse_formulas(covariates: Sequence[str], available: Collection[str]) -> tuple[Product, ...]:
    """The distinct products that the formulas name, in order. A string that is a column's name is that column."""
    known = {column_key(name) for name in available}
    products: dict[frozenset[Factor], Product] = {}
    for text in covariates:
        for product in [(Factor(text),)] if column_key(text) in known else _parse(text):
            products.setdefault(frozenset(product), product)
    return tuple(products.values())


def formula_columns(covariates: Sequence[str], available: Collection[str]) -> tuple[str, ...]:
    """The columns that the formulas use, in order of appearance, whether they are available or not."""
    return tuple(dict.fromkeys(part.column for product in parse_formulas(covariates, available) for part in product))


def _parse(text: str) -> list[Product]:
    products: list[Product] = []
    crossed: list[list[Factor]] = [[]]
    position = 0
    while True:
        found = FACTOR.match(text, position)
        name = (found["inner"] or found["name"]).strip() if found else ""
        if not found or not name:
            raise InputError(
                f"'{text}' is neither a column nor a formula. Write a, a+b, a:b, a*b, log(a), sqrt(a) or a^2, "
                "with `backticks` round a name that holds one of those signs."
            )
        if name != "1" or found["function"]:
            crossed[-1].append(Factor(name.strip("`"), found["function"], int(found["power"] or 1)))
        if sum(map(len, crossed)) > MAX_FACTORS or len(crossed) > MAX_FACTORS:
            raise InputError(f"'{text}' multiplies more than {MAX_FACTORS} columns together. Use fewer.")
        if found["then"] == "*":
            crossed.append([])
        elif found["then"] != ":":
            for count in range(1, len(crossed) + 1):
                products += [tuple(dict.fromkeys(chain(*chosen))) for chosen in combinations(crossed, count)]
            crossed = [[]]
        if not found["then"]:
            return [product for product in products if product]
        position = found.end()
