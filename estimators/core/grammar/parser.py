"""Recursive descent, from the loosest operator to the tightest: or, and, not, comparisons, + -, * /, minus, ^."""

import math
import re
from collections.abc import Callable, Collection
from itertools import pairwise
from typing import NoReturn

from estimators.core.errors import InputError
from estimators.core.grammar.tree import BASES, COMPARISONS, FUNCTIONS, Node, column_key

MAX_LENGTH, MAX_NESTING, MAX_OPERATIONS, MAX_POINTS = 2000, 20, 100, 20
NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?(?![\w.])")
QUOTED = re.compile(r"""`[^`]+`|'[^']*'|"[^"]*\"""")
CALL = re.compile(r"([A-Za-z]\w*)\s*\(")
WORD = re.compile(r"[\w.]+")
UNQUOTED_NAME = re.compile(r"[^`+*:^()]{1,200}")
KEYWORDS = ("and", "or", "not", "in")


def parse_expression(text: str, available: Collection[str]) -> Node:
    """Where the name of an available column holds a sign, as `a-b` does, the column wins."""
    parser = _Parser(text.strip(), {column_key(name) for name in available})
    if len(parser.text) > MAX_LENGTH:
        parser.fail(f"it is longer than {MAX_LENGTH:,} characters. Shorten it")
    tree = parser.either()
    if parser.rest():
        hint = "Write == to compare" if parser.rest()[0] == "=" else "Join conditions with `and` or `or`"
        parser.fail(f"'{parser.rest()[:20]}' is not expected. {hint}, and put `backticks` round an odd column name")
    return tree


class _Parser:
    def __init__(self, text: str, known: Collection[str]) -> None:
        self.text, self.known = text, known
        self.at = self.depth = self.operations = 0

    def fail(self, why: str) -> NoReturn:
        shown = self.text if len(self.text) <= 80 else self.text[:77] + "..."
        raise InputError(f"'{shown}' is neither a column nor a formula: {why}.")

    def rest(self) -> str:
        rest = self.text[self.at :].lstrip()
        self.at = len(self.text) - len(rest)
        return rest

    def take(self, *signs: str) -> str:
        rest = self.rest()
        word = found[0].lower() if (found := WORD.match(rest)) else ""
        for sign in signs:
            if word == sign if sign in KEYWORDS else rest.startswith(sign):
                self.at += len(sign)
                return sign
        return ""

    def need(self, *signs: str) -> str:
        return self.take(*signs) or self.fail(f"'{signs[0]}' is missing after '{self.text[: self.at][-20:]}'")

    def node(self, kind: str, start: int, *parts: Node, value: str = "") -> Node:
        self.operations += bool(parts)
        if self.operations > MAX_OPERATIONS:
            self.fail(f"it has more than {MAX_OPERATIONS} operations. Use fewer, or `in (...)` for a list")
        return Node(kind, parts, value, self.text[start : self.at].strip())

    def nested(self, read: Callable[[], Node]) -> Node:
        self.depth += 1
        if self.depth > MAX_NESTING:
            self.fail(f"it is nested more than {MAX_NESTING} deep. Use fewer brackets")
        inner = read()
        self.depth -= 1
        return inner

    def chain(self, read: Callable[[], Node], *signs: str) -> Node:
        start, left = self.at, read()
        while sign := self.take(*signs):
            left = self.node(sign, start, left, read())
        return left

    def either(self) -> Node:
        return self.chain(lambda: self.chain(self.negation, "and"), "or")

    def negation(self) -> Node:
        start = self.at
        if not self.column_name() and self.take("not"):
            return self.node("not", start, self.nested(self.negation))
        left = self.total()
        if sign := self.take("in", "not"):
            if sign == "not":
                self.need("in")
            close = ")" if self.need("(", "[") == "(" else "]"
            found = self.node("in", start, left, *self.literals(close))
            return found if sign == "in" else self.node("not", start, found)
        whole = None
        while sign := self.take(*COMPARISONS):  # 50 <= age < 65 means both.
            right = self.total()
            one = self.node(sign, start, left, right)
            whole, left = one if whole is None else self.node("and", start, whole, one), right
        return whole or left

    def total(self) -> Node:
        return self.chain(lambda: self.chain(self.signed, "*", "/"), "+", "-")

    def signed(self) -> Node:
        start = self.at
        if not self.column_name() and self.take("-"):
            inner = self.nested(self.signed)
            if inner.kind == "number":
                return self.node("number", start, value=repr(-float(inner.value)))
            return self.node("minus", start, inner)
        base = self.operand()
        return self.node("^", start, base, self.nested(self.signed)) if self.take("^") else base

    def literals(self, close: str) -> list[Node]:
        found = [self.nested(self.signed)]
        while self.take(","):
            found.append(self.nested(self.signed))
        self.need(close)
        if any(one.kind not in ("number", "text") for one in found):
            self.fail("a list holds only numbers, or text in 'quotes'")
        return found

    def column_name(self) -> str:
        """The longest available name that starts here and does not stop inside a word. A number is a number."""
        found = UNQUOTED_NAME.match(self.rest())
        run = found[0] if found else ""
        for end in range(len(run), 0, -1):
            name = run[:end]
            if not WORD.fullmatch(run[end - 1 : end + 1].ljust(2)) and column_key(name) in self.known:
                return "" if NUMBER.fullmatch(name.strip()) else name.strip()
        return ""

    def operand(self) -> Node:
        rest, start = self.rest(), self.at
        if self.take("("):
            inner = self.nested(self.either)
            self.need(")")
            return inner
        if found := QUOTED.match(rest):
            self.at += found.end()
            return self.node("column" if rest[0] == "`" else "text", start, value=found[0][1:-1])
        if (found := CALL.match(rest)) and found[1].lower() not in KEYWORDS:
            self.at += found.end()
            return self.call(found[1], start)
        if name := self.column_name():
            self.at += len(name)
            return self.node("column", start, value=name)
        if (found := NUMBER.match(rest)) and math.isfinite(float(found[0])):
            self.at += found.end()
            return self.node("number", start, value=repr(float(found[0])))
        if not (found := WORD.match(rest)) or found[0].lower() in KEYWORDS:
            self.fail(f"a column, a number or 'text' must come {f'before {rest[:20]!r}' if rest else 'at the end'}")
        self.at += found.end()
        if found[0].lower() in ("true", "false"):
            return self.node("text", start, value=found[0].upper())
        return self.node("column", start, value=found[0])

    def call(self, name: str, start: int) -> Node:
        if name not in (*FUNCTIONS, *BASES, "missing"):
            hint = "Give cut points and knots as cut(age, 50, 65)" if name == "c" else "Use one of those"
            self.fail(f"{name} is not among {', '.join((*FUNCTIONS, *BASES))} and missing. {hint}")
        inner = self.nested(self.either)
        if name not in BASES:
            self.need(")")
            return self.node(name, start, inner)
        points = self.literals(")") if self.take(",") and not re.match(r"\w+\s*=", self.rest()) else []
        numbers, fewest = [float(one.value) for one in points if one.kind == "number"], 3 if name == "ns" else 1
        if not fewest <= len(numbers) == len(points) <= MAX_POINTS or any(a >= b for a, b in pairwise(numbers)):
            self.fail(
                f"{name} needs {fewest} to {MAX_POINTS} rising numbers, as in {name}(age, 40, 60, 80). Choose round "
                "ones: they are never taken from the data, where they would be somebody's own values"
            )
        return self.node(name, start, inner, *points)
