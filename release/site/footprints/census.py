"""Everyone in a release's cohort, member or not, with how far they were followed. It is kept in the dossier.

The bytes are HEADER, a nonce, and AES-GCM of three little-endian arrays: tokens, times and events.
"""

import secrets
from dataclasses import dataclass

import numpy as np
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from estimators.core.arrays import Bools, Floats, Tokens
from estimators.core.errors import InputError
from release.site.footprints.subjects import People
from release.site.keyed import Key

CENSUS = "census.sealed"
HEADER = b"poolgate-census\x01"
NONCE = 12


@dataclass(frozen=True)
class Census:
    tokens: Tokens  # A keyed hash of each identifier, ascending.
    time: Floats  # In days.
    event: Bools


def seal_census(key: Key, people: People) -> bytes:
    nonce = secrets.token_bytes(NONCE)
    arrays = people.tokens.astype("<u8", copy=False), people.time.astype("<f8", copy=False), people.event
    return HEADER + nonce + _cipher(key).encrypt(nonce, b"".join(one.tobytes() for one in arrays), HEADER)


def read_census(key: Key, release_id: str, sealed: bytes) -> Census:
    start = len(HEADER) + NONCE
    try:
        data = _cipher(key).decrypt(sealed[len(HEADER) : start], memoryview(sealed)[start:], sealed[: len(HEADER)])
    except (InvalidTag, ValueError):
        raise InputError(f"The {CENSUS} of {release_id} is damaged. Restore the site's home from a backup.") from None
    if not sealed.startswith(HEADER):
        raise InputError(f"Release {release_id} was recorded by a newer poolgate. Upgrade to compare with it.")
    count = len(data) // 17
    return Census(
        np.frombuffer(data, "<u8", count),
        np.frombuffer(data, "<f8", count, 8 * count),
        np.frombuffer(data, bool, count, 16 * count),
    )


def _cipher(key: Key) -> AESGCM:
    return AESGCM(key.derive("history", "census").secret)
