"""Everyone in a release's cohort, member or not, with how far they were followed. It is kept in the dossier.

The bytes are HEADER, a nonce, and AES-GCM of three little-endian arrays: tokens, times and events.
"""

import secrets
from dataclasses import dataclass

import numpy as np
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from estimators.core.arrays import Bools, Floats, Ints, Tokens
from estimators.core.errors import InputError
from release.site.footprints.roster import Roster, describe
from release.site.footprints.subjects import People
from release.site.keyed import Key

CENSUS = "census.sealed"
COVERED = "covered.sealed"  # In a release that follows others: their censuses, as one.
HEADER = b"poolgate-census\x01"
NONCE = 12
LONGEST_DAYS = 45_000
FEWEST_TIMES = 20  # Fewer could fit a grid by chance.


@dataclass(frozen=True)
class Census:
    tokens: Tokens  # A keyed hash of each identifier, ascending.
    time: Floats  # In days.
    event: Bools

    def find(self, tokens: Tokens) -> tuple[Ints, Bools]:
        """Each token's place, which means something only where it is found."""
        place = np.minimum(np.searchsorted(self.tokens, tokens), len(self.tokens) - 1)
        return place, self.tokens[place] == tokens

    def until(self, end: float) -> "Census":
        return Census(self.tokens, np.minimum(self.time, end), self.event & (self.time <= end))

    def joined(self, other: "Census") -> "Census":
        """Everyone in either, followed as far as in either."""
        tokens, place = np.unique(np.append(self.tokens, other.tokens), return_inverse=True)
        time = np.full(len(tokens), -np.inf)
        np.maximum.at(time, place, np.append(self.time, other.time))
        return Census(tokens, time, np.bincount(place, np.append(self.event, other.event)) > 0)


def recovered(key: Key, roster: Roster, step: float) -> Census | None:
    """From a roster that holds a whole cohort, if its times were multiples of `step` days.

    It has a short code of each time, and their order. Only a grid's true times fit both, but for a rare near one.
    """
    if len(roster.time.order) < len(roster):
        return None
    grid = np.asarray(np.arange(int(LONGEST_DAYS / step)) * step, float)
    codes = describe(key, People(np.zeros(len(grid), np.uint64), grid, grid < 0, {})).time.codes
    _, first, rank = np.unique(roster.time.order, return_index=True, return_inverse=True)
    places = [-1]
    for code in roster.time.codes[first]:
        if not len(later := np.flatnonzero(codes[places[-1] + 1 :] == code)):
            return None
        places.append(places[-1] + 1 + int(later[0]))
    for at in range(len(places) - 2, 0, -1):  # Of two that fit, the later lets no time leave twice.
        places[at] += int(np.flatnonzero(codes[places[at] : places[at + 1]] == codes[places[at]])[-1])
    return Census(roster.tokens, grid[places[1:]][rank], roster.event) if len(first) >= FEWEST_TIMES else None


def seal_census(key: Key, people: People | Census) -> bytes:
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
