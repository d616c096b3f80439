"""The names of sites, people and roles."""

import unicodedata

from estimators.core.errors import InputError

LONGEST = 120


def checked_name(text: str, what: str) -> str:
    name = " ".join(unicodedata.normalize("NFC", text).split())
    if not person(name) or len(name) > LONGEST or any(unicodedata.category(letter) in ("Cc", "Cs") for letter in name):
        raise InputError(f"{what} needs 1 to {LONGEST} characters, none of them a control character.")
    return name


def person(name: str) -> str:
    """A name without what would let one person pass for two: case, spacing, width and invisible characters."""
    return "".join(words(name))


def words(text: str) -> list[str]:
    folded = unicodedata.normalize("NFKC", text).casefold()
    return "".join(letter for letter in folded if unicodedata.category(letter) != "Cf").split()
