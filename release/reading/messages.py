"""The turns of phrase that the readers' messages share."""

import difflib
from collections.abc import Iterable

from audit import findings

LONGEST_QUOTE = 60


def quoted(value: object) -> str:
    text = str(value)
    return repr(text if len(text) <= LONGEST_QUOTE else text[:LONGEST_QUOTE] + "…")


def listed(items: Iterable[str], most: int = 12) -> str:
    return findings.listed(list(items), most)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of the choices, or else lists them."""
    by_folded = {choice.casefold(): choice for choice in choices}
    if nearest := difflib.get_close_matches(word.casefold()[:200], by_folded, n=1):
        return f"Did you mean {quoted(by_folded[nearest[0]])}?"
    return f"The choices are {listed(map(quoted, by_folded.values()), 30)}." if by_folded else ""
