"""What an expression is parsed to."""

import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field

COMPARISONS = ("==", "!=", "<=", ">=", "<", ">")
CONDITIONS = (*COMPARISONS, "in", "and", "or", "not", "missing")
FUNCTIONS = ("log", "log2", "log10", "exp", "sqrt", "abs", "I")
BASES = ("cut", "ns")


@dataclass(frozen=True)
class Node:
    """`kind` is column, number or text, with a `value`; or else the operator or function that acts on `parts`."""

    kind: str
    parts: tuple["Node", ...] = ()
    value: str = ""
    written: str = field(default="", compare=False)

    def walk(self) -> Iterator["Node"]:
        yield self
        for part in self.parts:
            yield from part.walk()

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(node.value for node in self.walk() if node.kind == "column"))

    @property
    def points(self) -> tuple[float, ...]:
        """The cut points or knots."""
        return tuple(float(part.value) for part in self.parts[1:])


def column_key(name: object) -> str:
    """What two spellings of one column's name have in common."""
    return " ".join(unicodedata.normalize("NFC", str(name)).casefold().split())
