"""What the ledger keeps of a release: who was in which row, as keyed hashes, sealed under the site's secret.

The bytes are MAGIC, a version byte, and AES-SIV of a Zstandard stream. That holds a line of JSON, then NumPy arrays.
"""

import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESSIV

from estimators.core.arrays import Ints
from estimators.core.errors import InputError
from release.site.footprints.roster import Roster, Trait, describe
from release.site.footprints.subjects import People
from release.site.keyed import Key

MAGIC = b"poolgate-footprint"
VERSION = 1
HEADER = MAGIC + bytes([VERSION])
BYSTANDERS = 1024  # People, and cases, kept besides the members, so that a small sample is known by its cohort.
RANKED = 4096  # People whose place in each column's order is kept.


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
    kept = np.full(len(people), "summary" in recipe)  # A summary rests on everybody.
    kept[person] = kept[:BYSTANDERS] = kept[np.flatnonzero(people.event)[:BYSTANDERS]] = True
    roster = describe(key, people, np.flatnonzero(kept))
    facts = {"row_level": bool(row_level), "released": [*released], "recipe": {**recipe}, "columns": [*roster.columns]}
    place = np.cumsum(kept, dtype=np.int32)[person] - 1
    arrays: list[Any] = [roster.tokens, roster.event, *map(_steps, (row, case_rows)), place]
    for trait in (roster.time, *roster.columns.values()):
        arrays += [trait.codes, Trait(trait.codes[:RANKED], trait.order[:RANKED]).ranks.astype(np.float32)]
    stream = io.BytesIO()
    stream.write(json.dumps(facts).encode() + b"\n")
    for array in arrays:
        np.save(stream, array, allow_pickle=False)
    return HEADER + _cipher(key).encrypt(pa.Codec("zstd", 1).compress(stream.getbuffer(), asbytes=True), [HEADER])


def read_footprint(key: Key, release_id: str, sealed: bytes) -> Footprint:
    header = sealed[: len(HEADER)]
    if header.startswith(MAGIC) and header > HEADER:
        raise InputError(f"Release {release_id} was recorded by a newer poolgate. Upgrade to compare with it.")
    try:
        packed = _cipher(key).decrypt(memoryview(sealed)[len(HEADER) :], [header])
    except (InvalidTag, ValueError):
        raise InputError(
            f"The ledger's record of who was in release {release_id} is damaged, or was made with another site secret. "
            "Restore the site's home from a backup."
        ) from None
    stream = io.BytesIO(pa.input_stream(pa.py_buffer(packed), compression="zstd").read())
    facts = json.loads(stream.readline())

    def array() -> Any:
        return np.load(stream, allow_pickle=False)

    tokens, event = array(), array()
    row, case_rows, person = np.cumsum(array(), dtype=np.int64), np.cumsum(array(), dtype=np.int64), array()
    roster = Roster(
        tokens, event, Trait(array(), array()), {name: Trait(array(), array()) for name in facts["columns"]}
    )
    return Footprint(roster, row, person, case_rows, facts["row_level"], tuple(facts["released"]), facts["recipe"])


def _steps(numbers: Ints) -> Any:
    """The differences, which are mostly 0 and 1, in as few bytes as hold them."""
    steps = np.diff(np.asarray(numbers, np.int64), prepend=0)
    return steps.astype(np.min_scalar_type(-1 - int(np.abs(steps).max(initial=0))))


def _cipher(key: Key) -> AESSIV:
    return AESSIV(key.derive("history", "footprint").secret)
