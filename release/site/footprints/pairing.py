"""Pairing off the people of two rosters: by identifier, or by their records where the identifiers have changed."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from estimators.core.arrays import Ints, Tokens
from release.site.footprints.agreement import CLOSE, CONCLUSIVE, UNRELATED, compare, weigh
from release.site.footprints.recognition import Records, View
from release.site.footprints.roster import Roster, Trait

WITNESSES = 1024
FEWEST_STRANGERS = 200
OUTCOME = View((), outcome=True)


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
    by_id = by_identifier(first, second.roster)
    evidence = weigh(*by_id.witnesses(first, second.roster)) if len(by_id.first) else 0
    if evidence == CONCLUSIVE:
        return by_id
    by_record = _by_record(first, second)
    if evidence > 0 and (by_record is None or _mostly_agree(first, second.roster, by_record)):
        return by_id
    return by_record


def by_identifier(first: Roster, second: Roster) -> Pairing:
    return _common(first.tokens, second.tokens)


def are_strangers(first: Roster, second: Roster) -> bool:
    """Whether the identifiers that two rosters share are shown to be a coincidence, which silence does not show."""
    by_id, names = _common(first.tokens, second.tokens), first.columns.keys() & second.columns.keys()
    if len(by_id.first) < FEWEST_STRANGERS or len(names) < 2:
        return False
    mine, theirs = by_id.witnesses(first, second)
    traits = [(mine.time, theirs.time), *((mine.columns[name], theirs.columns[name]) for name in names)]
    return all(compare(*pair) == UNRELATED for pair in traits) and weigh(mine, theirs) < 0


def _common(first: Tokens, second: Tokens) -> Pairing:
    """The labels in both, of which the second are ascending."""
    place = np.searchsorted(second, first)
    found = np.flatnonzero(place < len(second))
    found = found[second[place[found]] == first[found]]
    return Pairing(found, place[found])


def _mostly_agree(first: Roster, second: Roster, by_record: Pairing) -> bool:
    return bool(np.mean(first.tokens[by_record.first] == second.tokens[by_record.second]) > 0.5)


def _by_record(first: Roster, second: Records) -> Pairing | None:
    """By the outcome and the columns of the same name, then by either alone."""
    telling = _telling(first, second)
    if telling == [OUTCOME]:
        # The outcome is only a lead, to columns that have been renamed or that a changed one was hiding.
        first = replace(first, columns=_unchanged_columns(first, second.roster))
        telling = _telling(first, second) if first.columns else []
    if not telling:
        return None
    # Those whose follow-up has changed are still found by their covariates, once the rest are paired.
    rosters, pairs = (first, second.roster), [np.empty(0, np.int64)] * 2
    for view in telling:
        left = [np.delete(np.arange(len(side)), done) for side, done in zip(rosters, pairs, strict=True)]
        found = _equal(*(_numbered(view.of(side)[people]) for side, people in zip(rosters, left, strict=True)))
        pairs = [np.append(pairs[0], left[0][found.first]), np.append(pairs[1], left[1][found.second])]
    order = np.argsort(pairs[0])
    return Pairing(pairs[0][order], pairs[1][order])


def _telling(first: Roster, second: Records) -> list[View]:
    names = tuple(sorted(first.columns.keys() & second.roster.columns.keys()))
    views = [View(names, True), View(names, False), OUTCOME] if names else [OUTCOME]
    return [view for view in views if second.shared_with(first, view)]


def _unchanged_columns(first: Roster, second: Roster) -> dict[str, Trait]:
    """The first roster's columns under the second's names, judged by people whose outcome nobody shares."""
    outcomes = [OUTCOME.of(roster) for roster in (first, second)]
    one, other = (np.flatnonzero(~pd.Series(records).duplicated(keep=False)) for records in outcomes)
    found = _equal(outcomes[0][one], outcomes[1][other])
    mine, theirs = Pairing(one[found.first], other[found.second]).witnesses(first, second)
    return {
        label: first.columns[name]
        for name, trait in mine.columns.items()
        for label, candidate in theirs.columns.items()
        if np.mean(trait.codes == candidate.codes) >= CLOSE and compare(trait, candidate, strangers=True) > 0
    }


def _equal(first: Tokens, second: Tokens) -> Pairing:
    """The labels in both, each of which is distinct within its own array."""
    mine, theirs = np.argsort(first), np.argsort(second)
    found = _common(first[mine], second[theirs])
    return Pairing(mine[found.first], theirs[found.second])


def _numbered(records: Tokens) -> Tokens:
    """Makes identical records distinct, so that they are paired off in turn."""
    return records + pd.Series(records).groupby(records, sort=False).cumcount().to_numpy().astype(np.uint64)
