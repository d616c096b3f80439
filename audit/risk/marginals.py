"""The chance that a group drawn at random matches a row in a column or a few, with and without each of its cases."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from audit.risk.lattice import glance_at, linear_hash
from audit.risk.population import occurrences
from estimators.core.arrays import Floats, Ints

BINS = 8192
TAIL = 0.001
MARGIN = 3  # The grid reaches this many times the central span beyond it, on either side.
FFT_NOISE = 1e-13
LAST_DIGITS = 10_000
SLOTS_EACH = 64
MOST_BITS = 20


@dataclass(frozen=True)
class Match:
    row: Floats  # The chance that a whole group fits (rows x 1).
    given_case: Floats  # The chance that it fits when it holds the case (rows x pool size).

    def __or__(self, other: "Match") -> "Match":
        """The better of two matches, each of which misses some of the ways to fit."""
        return Match(np.maximum(self.row, other.row), np.maximum(self.given_case, other.given_case))

    def __and__(self, other: "Match") -> "Match":
        return Match(self.row * other.row, self.given_case * other.given_case)


def by_sum(values: Floats, members: Ints, below: Floats, above: Floats, finest: float) -> Match:
    """Sums from `below` under the row's own to `above` over it, by convolving a histogram.

    Bins are a whole multiple of `finest`. A row with a member far beyond the histogram is matched by nobody.
    """
    size = members.shape[1]
    lower, upper = np.quantile(glance_at(values, 50_000), [TAIL, 1 - TAIL])
    if lower == upper:
        lower, upper = values.min(), values.max()
    start = max(values.min(), min(lower - MARGIN * (upper - lower), lower - finest * BINS / 2))
    end = min(values.max(), max(upper + MARGIN * (upper - lower), upper + finest * BINS / 2))
    width = finest * max(1.0, np.ceil((end - start) / finest / BINS))
    last = int((end - start) / width + 0.5)
    bins = np.clip((values - (start - 1.5 * width)) / width, 0, last + 2).astype(np.int64)
    histogram = np.bincount(bins, minlength=last + 3)[1:-1] / len(values)
    own = bins[members] - 1
    inside = ((own >= 0) & (own <= last)).all(axis=1, keepdims=True)
    length = fft.next_fast_len(size * last + 1, real=True)
    spectrum = fft.rfft(histogram, length)

    def chance(people: int, centre: Ints) -> Floats:
        mass = fft.irfft(spectrum**people, length)
        mass[mass < FFT_NOISE] = 0
        cumulative = np.append(0, np.cumsum(mass))
        low, high = (np.clip(centre + 0.5 + reach[:, None] / width, 0, length) for reach in (-below, above))
        first, final = (np.minimum(edge.astype(np.int64), length - 1) for edge in (low, high))
        across = cumulative[final] - cumulative[np.minimum(first + 1, final)]
        across += mass[first] * (first + 1 - low) + mass[final] * (high - final)
        within = mass[first] * ((below + above)[:, None] / width)
        return np.asarray(np.where(first == final, within, across) * inside)

    total = own.sum(axis=1, keepdims=True)
    return Match(chance(size, total), chance(size - 1, total - own))


def by_last_digits(whole: Ints, members: Ints) -> Match:
    """The same last four digits of an unrounded sum, which give away 54.37 among whole numbers."""
    return _by_remainder(whole - whole // LAST_DIGITS * LAST_DIGITS, members, LAST_DIGITS)


def by_combination(wholes: list[Ints], members: Ints) -> Match:
    """Several unrounded sums at once, however the columns depend on each other.

    The hash of a sum is the sum of the hashes, so one convolution serves. Other sums share the hash by chance, which
    hides only a combination that is rarer than one in `modulus`.
    """
    people, sums = len(wholes[0]), math.prod(members.shape[1] * int(whole.max()) + 1 for whole in wholes)
    modulus = 1 << min((SLOTS_EACH * min(people, sums)).bit_length(), MOST_BITS)
    return _by_remainder(linear_hash(wholes, people).view(np.int64) & modulus - 1, members, modulus)


def _by_remainder(remainders: Ints, members: Ints, modulus: int) -> Match:
    spectrum = fft.rfft(np.bincount(remainders, minlength=modulus) / len(remainders))
    own = remainders[members].astype(np.int64)
    total = own.sum(axis=1, keepdims=True)
    others = spectrum ** (members.shape[1] - 1)
    row, given_case = fft.irfft(others * spectrum)[total % modulus], fft.irfft(others)[(total - own) % modulus]
    return Match(np.maximum(row, 0), np.maximum(given_case, 0))


def by_same_values(whole: Ints, members: Ints) -> Match:
    """The very values of the row's members, in any order. That is all that fits a sum of logarithms, say."""
    size = members.shape[1]
    own = whole[members]
    if whole.max() <= len(whole):
        share = np.bincount(whole)[own] / len(whole)
    else:
        share = occurrences(np.sort(whole).astype(np.uint64), own.astype(np.uint64)) / len(whole)
    same = own[:, :, None] == own[:, None, :]
    row = (share * np.arange(1, size + 1) / np.tril(same).sum(axis=2)).prod(axis=1, keepdims=True)
    return Match(row, row * same.sum(axis=2) / (size * share))
