"""Pairing off the people of two rosters: by identifier, or by their records where the identifiers have changed."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from audit.risk.lattice import linear_hash
from estimators.arrays import Ints, Tokens
from release.history.agreement import CONCLUSIVE, weigh
from release.history.roster import Roster

WITNESSES = 2048


@dataclass(frozen=True)
class Pairing:
    """The person first[j] of one roster is second[j] of the other."""

    first: Ints
    second: Ints

    def witnesses(self, first: Roster, second: Roster) -> tuple[Roster, Roster]:
        """Enough of the pairs, and of those who are cases in both, to compare the rosters by."""
        cases = np.flatnonzero(first.event[self.first] & second.event[self.second])
        some = np.union1d(np.arange(min(len(self.first), WITNESSES)), cases[: WITNESSES // 8])
        return first.take(self.first[some]), second.take(self.second[some])


def pair_off(first: Roster, second: Roster) -> Pairing | None:
    """Who is who, or None if the rosters are of different people."""
    by_id = _common(first.tokens, second.tokens)
    evidence = weigh(*by_id.witnesses(first, second)) if len(by_id.first) else 0
    if evidence == CONCLUSIVE:
        return by_id
    by_record = _by_record(first, second)
    if evidence > 0 and (by_record is None or _mostly_agree(first, second, by_record)):
        return by_id
    return by_record


def _common(first: Tokens, second: Tokens) -> Pairing:
    """The labels in both, of which the second are ascending."""
    place = np.searchsorted(second, first)
    found = np.flatnonzero(place < len(second))
    found = found[second[place[found]] == first[found]]
    return Pairing(found, place[found])


def _mostly_agree(first: Roster, second: Roster, by_record: Pairing) -> bool:
    return bool(np.mean(first.tokens[by_record.first] == second.tokens[by_record.second]) > 0.5)


def _by_record(first: Roster, second: Roster) -> Pairing | None:
    """By the outcome and the columns of the same name; failing that, by either alone."""
    names = sorted(first.columns.keys() & second.columns.keys())
    covariates = [_hash(roster, [roster.columns[name].codes for name in names], 0) for roster in (first, second)]
    outcomes = [_hash(roster, [roster.time.codes, roster.event], 1) for roster in (first, second)]
    whole = [a + b for a, b in zip(covariates, outcomes, strict=True)]
    telling = [records for records in ([whole, covariates, outcomes] if names else [whole]) if _beyond_chance(*records)]
    if not telling:
        return None
    # Those whose follow-up has changed are still found by their covariates, once the rest are paired.
    pairs = [np.empty(0, np.int64)] * 2
    for records in telling:
        left = [np.delete(np.arange(len(side)), done) for side, done in zip(records, pairs, strict=True)]
        one, other = (_numbered(side[people]) for side, people in zip(records, left, strict=True))
        order = np.argsort(other)
        found = _common(one, other[order])
        pairs = [np.append(pairs[0], left[0][found.first]), np.append(pairs[1], left[1][order[found.second]])]
    return Pairing(*pairs)


def _hash(roster: Roster, columns: "list[np.ndarray]", seed: int) -> Tokens:
    return linear_hash([column.astype(np.int64) for column in columns], len(roster), seed)


def _numbered(records: Tokens) -> Tokens:
    """Makes identical records distinct, so that they are paired off in turn."""
    return records + pd.Series(records).groupby(records, sort=False).cumcount().to_numpy().astype(np.uint64)


def _beyond_chance(first: Tokens, second: Tokens) -> bool:
    """Whether more records occur once in each roster than unrelated cohorts could share.

    Whatever two unrelated cohorts are drawn from, the Cauchy-Schwarz inequality limits the expected number of such
    records to 2 sqrt(a b), where a and b count the records that occur twice in one cohort and never in the other.
    """
    (one, ones), (other, others) = (np.unique(records, return_counts=True) for records in (first, second))
    shared = _common(one, other)
    once_each = np.count_nonzero((ones[shared.first] == 1) & (others[shared.second] == 1))
    twice = (
        np.count_nonzero(np.delete(ones, shared.first) == 2),
        np.count_nonzero(np.delete(others, shared.second) == 2),
    )
    return bool(once_each > 4 * math.sqrt((twice[0] + 3) * (twice[1] + 3)))
