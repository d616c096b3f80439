"""Pairing off the people of two rosters: by identifier, or by their records where the identifiers have changed."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.arrays import Ints, Tokens
from release.history.agreement import CONCLUSIVE, weigh
from release.history.records import Records, View
from release.history.roster import Roster

WITNESSES = 1024


@dataclass(frozen=True)
class Pairing:
    """The person first[j] of one roster is second[j] of the other."""

    first: Ints
    second: Ints

    def witnesses(self, first: Roster, second: Roster) -> tuple[Roster, Roster]:
        """Enough of the pairs, and of those who are cases in both, to compare the rosters by."""
        cases = np.flatnonzero(first.event[self.first] & second.event[self.second])
        some = np.union1d(np.arange(min(len(self.first), WITNESSES)), cases[: WITNESSES // 4])
        return first.take(self.first[some]), second.take(self.second[some])


def pair_off(first: Roster, second: Records) -> Pairing | None:
    """Who is who, or None if the rosters are of different people."""
    by_id = _common(first.tokens, second.roster.tokens)
    evidence = weigh(*by_id.witnesses(first, second.roster)) if len(by_id.first) else 0
    if evidence == CONCLUSIVE:
        return by_id
    by_record = _by_record(first, second)
    if evidence > 0 and (by_record is None or _mostly_agree(first, second.roster, by_record)):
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


def _by_record(first: Roster, second: Records) -> Pairing | None:
    """By the outcome and the columns of the same name; failing that, by either alone."""
    names = tuple(sorted(first.columns.keys() & second.roster.columns.keys()))
    views = [View(names, True), View(names, False), View((), True)] if names else [View((), True)]
    telling = [view for view in views if second.shared_with(first, view)]
    if not telling:
        return None
    # Those whose follow-up has changed are still found by their covariates, once the rest are paired.
    rosters, pairs = (first, second.roster), [np.empty(0, np.int64)] * 2
    for view in telling:
        left = [np.delete(np.arange(len(side)), done) for side, done in zip(rosters, pairs, strict=True)]
        one, other = (_numbered(view.of(side)[people]) for side, people in zip(rosters, left, strict=True))
        mine, theirs = np.argsort(one), np.argsort(other)
        found = _common(one[mine], other[theirs])
        pairs = [np.append(pairs[0], left[0][mine[found.first]]), np.append(pairs[1], left[1][theirs[found.second]])]
    order = np.argsort(pairs[0])
    return Pairing(pairs[0][order], pairs[1][order])


def _numbered(records: Tokens) -> Tokens:
    """Makes identical records distinct, so that they are paired off in turn."""
    return records + pd.Series(records).groupby(records, sort=False).cumcount().to_numpy().astype(np.uint64)
