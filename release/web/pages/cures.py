"""The engine names a request's keys. In the browser, each becomes the form's label, with a link to its control."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from estimators.core.errors import InputError
from release.reading.documents import parse_document
from release.report.rule_words import without_rule_keys
from release.web.pages.adjustments import to_rows
from release.web.pages.fields import DESIGNS, place_of

BARE = r"pool_size|event_value|top_code|bottom_code|(?:follows|policy|controls|order)(?=: [\w-]*(?:[.,]|$))"
SETTING = re.compile(
    rf"(?<![\w./-])(?P<key>(?:cohort|design)\.(?:linkage\.)?[a-z_]+|{BARE})(?!\w)"
    r"(?:: (?P<value>true|\{(?:[^{}]|\{[^{}]*\})*\}))?"
    r"|\{?\bkind: (?P<kind>[a-z-]+)\}?"
)


class Piece(NamedTuple):
    text: str
    control: str = ""


def in_form_words(text: str, kind: str = "") -> Iterator[Piece]:
    """`kind` is the design that the request has."""
    done = 0
    for found in SETTING.finditer(text):
        if pieces := list(_pieces(found, kind)):
            yield from (Piece(without_rule_keys(text[done : found.start()])), *pieces)
            done = found.end()
    yield Piece(without_rule_keys(text[done:]))


def _pieces(found: re.Match[str], kind: str) -> Iterator[Piece]:
    places = (place_of(f"{section}{found['key']}", kind) for section in ("", "design.", "cohort."))
    if found["kind"] in DESIGNS:
        yield Piece(f"“{DESIGNS[found['kind']].label}”", "design.kind")
    elif place := next(filter(None, places), None):
        yield Piece(f"“{place[1]}”", place[0])
        if value := found["value"]:
            yield Piece(" ticked" if value == "true" else f" ({_as_rows(found['key'], value)})")


def _as_rows(key: str, value: str) -> str:
    with suppress(InputError, KeyError):
        if rows := to_rows(key, parse_document(value, "The cure").data):
            return "; ".join(f"{row.column}: {row.value}" for row in rows)
    return value
