"""What the ledger keeps of a release: who was in which row, as keyed hashes, sealed under the site's secret.

The bytes are MAGIC, a version byte, and AES-SIV of a zlib stream. That holds a line of JSON, then NumPy arrays.
"""

import io
import json
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESSIV

from estimators.arrays import Ints
from estimators.errors import InputError
from release.history.people import People
from release.history.roster import Roster, Trait, describe
from release.keyed import Key

MAGIC = b"poolgate-footprint"
VERSION = 1
HEADER = MAGIC + bytes([VERSION])
BYSTANDERS = 1024  # People, and cases, kept besides the members, so that a small sample is known by its cohort.


@dataclass(frozen=True)
class Footprint:
    roster: Roster
    row: Ints
    person: Ints  # Into the roster.
    case_rows: Ints
    row_level: bool
    released: tuple[str, ...]
    recipe: Mapping[str, Any]


def make_footprint(
    key: Key,
    people: People,
    *,
    row: Ints,
    person: Ints,
    case_rows: Ints,
    row_level: bool,
    released: Sequence[str],
    recipe: Mapping[str, Any],
) -> bytes:
    """person[j] is in the row row[j]. `released` names the columns that left; `recipe` is handed back untouched."""
    kept = np.zeros(len(people), bool)
    kept[person] = kept[:BYSTANDERS] = kept[np.flatnonzero(people.event)[:BYSTANDERS]] = True
    roster = describe(key, people, np.flatnonzero(kept))
    facts = {"row_level": bool(row_level), "released": [*released], "recipe": {**recipe}, "columns": [*roster.columns]}
    arrays: list[Any] = [roster.tokens, roster.event, *map(_narrow, (row, (np.cumsum(kept) - 1)[person], case_rows))]
    for trait in (roster.time, *roster.columns.values()):
        arrays += [trait.levels, trait.rank]
    stream = io.BytesIO()
    stream.write(json.dumps(facts).encode() + b"\n")
    for array in arrays:
        np.save(stream, array, allow_pickle=False)
    return HEADER + _cipher(key).encrypt(zlib.compress(stream.getbuffer(), 1), [HEADER])


def read_footprint(key: Key, release_id: str, sealed: bytes) -> Footprint:
    if sealed.startswith(MAGIC) and sealed[len(MAGIC) : len(HEADER)] > HEADER[-1:]:
        raise InputError(f"Release {release_id} was recorded by a newer poolgate. Upgrade to compare with it.")
    try:
        stream = io.BytesIO(zlib.decompress(_cipher(key).decrypt(sealed[len(HEADER) :], [sealed[: len(HEADER)]])))
    except (InvalidTag, ValueError):
        raise InputError(
            f"The ledger's record of who was in release {release_id} is damaged, or was made with another site secret. "
            "Restore the site's home from a backup."
        ) from None
    facts = json.loads(stream.readline())

    def array() -> Any:
        return np.load(stream, allow_pickle=False)

    tokens, event = array(), array()
    row, person, case_rows = (array().astype(np.int64) for _ in range(3))
    roster = Roster(
        tokens, event, Trait(array(), array()), {name: Trait(array(), array()) for name in facts["columns"]}
    )
    return Footprint(roster, row, person, case_rows, facts["row_level"], tuple(facts["released"]), facts["recipe"])


def _narrow(numbers: Ints) -> Any:
    return numbers.astype(np.int32) if np.abs(numbers).max(initial=0) < 2**31 else numbers


def _cipher(key: Key) -> AESSIV:
    return AESSIV(key.derive("history", "footprint").secret)
