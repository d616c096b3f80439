"""The engine names a request's keys. In the browser, each becomes the form's label, with a link to its control."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from release.report.rule_words import without_rule_keys
from release.web.pages.fields import DESIGNS, place_of

KEY = re.compile(
    r"(?<![\w./-])(?:(?:cohort|design)\.(?:linkage\.)?[a-z_]+|pool_size|event_value|top_code|bottom_code|follows(?=:))"
    r"(?:: (?P<value>true|[a-z-]+(?=[,.])))?"
)


class Piece(NamedTuple):
    text: str
    control: str = ""


def in_form_words(text: str, kind: str = "") -> Iterator[Piece]:
    done = 0
    for found in KEY.finditer(text):
        key, value = found[0].partition(":")[0], found["value"]
        if place := next(filter(None, (place_of(one + key, kind) for one in ("", "design.", "cohort."))), None):
            yield Piece(without_rule_keys(text[done : found.start()]))
            if key == "design.kind" and value in DESIGNS:
                yield Piece(f"the design “{DESIGNS[value].label}”", place[0])
            else:
                yield Piece(f"“{place[1]}”", place[0])
                yield Piece(" ticked" if value == "true" else f": {value}" if value else "")
            done = found.end()
    yield Piece(without_rule_keys(text[done:]))
