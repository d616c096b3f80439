"""Rows in which one member alone makes up a sum, so that the sum is that member's own value.

Suppose some combinations of the columns are constant for everyone outside a group. In a row with one member of the
group, they show that member's record. Groups are found from the values, whatever the columns are called.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from audit.risk.relations import EXACT, Relations, common_relations, relations_of
from estimators.core.arrays import Bools, Floats, Ints

SAMPLE = 2000  # People among whom relations are looked for. They are then tried on everyone.
GLANCE = 50_000  # A record that a crowd shares among so many people needs no further count.
COMMON = 0.25  # The least share who must have one value, where no flag says how many of a row's members do.
DWARFED = 7  # A background this many times smaller than the rest can be rounded away from a sum of four.
ANCHORS = 400
WEIGHED = 250
AT_ONCE = 1 << 16  # People whose records are put side by side. All at once would be a second copy of the cohort.
NEAREST = 8  # Intervals looked at, for each person of a crowd.


@dataclass(frozen=True)
class Lone:
    """Of a `group` of people, so many are `shown` alone in these `columns`, with a record that no crowd shares."""

    shown: int = 0
    group: int = 1
    columns: tuple[int, ...] = ()

    @property
    def share(self) -> float:
        return self.shown / self.group


@dataclass(frozen=True)
class Sums:
    """`columns` have a value for each person. person[j] is in the row row[j], whose sums are rounded to `steps`.

    Where people's values change, they have one for each interval, and `owner` says whose it is.
    """

    columns: Sequence[Floats]
    steps: Floats
    row: Ints
    person: Ints
    owner: Ints | None = None


def lone_members(sums: Sums, levels: Sequence[Bools], crowd: int) -> list[Lone]:
    """What each group gives away. `levels` mark groups whose count in a row can be read off, though no column is it."""
    if not len(sums.row):
        return []
    search = _Search(sums, crowd)
    return [found for group in (*search.groups(), *levels) if (found := search.shown_of(group)).shown]


class _Search:
    def __init__(self, sums: Sums, crowd: int) -> None:
        self.crowd, self.row, self.person, self.owner = crowd, sums.row, sums.person, sums.owner
        self.size = np.bincount(sums.row)
        self.kinds = np.array([len(np.unique(column[:SAMPLE])) for column in sums.columns])
        # Flags come first, so that a relation is stated in the plainest columns that will do.
        self.order = np.argsort(self.kinds, kind="stable")
        self.columns, widths = zip(*(_flattened(sums.columns[place]) for place in self.order), strict=True)
        self.steps = np.maximum(sums.steps[self.order], 2 * self.size.max() * np.array(widths))
        self.kinds, self.people = self.kinds[self.order], len(self.columns[0])
        self.spread = np.array([np.ptp(column[:GLANCE]) or np.ptp(column) or 1.0 for column in self.columns])

    def groups(self) -> Iterator[Bools]:
        for column, kinds in zip(self.columns, self.kinds, strict=True):
            values, counts = np.unique(column[:SAMPLE], return_counts=True)
            for place in np.argsort(-counts, kind="stable")[:2]:
                if kinds <= 2 or counts[place] >= COMMON * counts.sum():
                    yield column != values[place]
                if kinds > 2 and counts[place] > 1 and place == np.argmax(counts):
                    yield column == values[place]  # As where one column is age, and another is age unless flagged.
        for one in common_relations(self._records(slice(SAMPLE)), self.spread, self.kinds <= 2):
            yield self._breaking(one)

    def shown_of(self, group: Bools) -> Lone:
        inside = group[self.person]
        alone = inside & (np.bincount(self.row, inside)[self.row] == 1)
        if not alone.any() or group.all():
            return Lone()
        rows, people, others = self.row[alone], self.person[alone], np.flatnonzero(~group)
        witnesses = others[:SAMPLE]
        relations = relations_of(self._records(witnesses), self.spread)
        if not len(relations):
            return Lone()
        members = np.flatnonzero(group)
        # A relation that only the sample obeys makes records finer, so whoever is safe here is safe.
        rare = self._rare(relations, rows, members[:GLANCE])
        rows, people = rows[rare], people[rare]
        while len(rows) and len(relations) and len(breaking := others[self._breaking(relations)[others]]):
            if np.isin(breaking, witnesses).all():
                break  # They break it by less than the arithmetic can tell.
            witnesses = np.union1d(witnesses, breaking[:SAMPLE])
            relations = relations_of(self._records(witnesses), self.spread)
        if not len(rows) or not len(relations):
            return Lone()
        rare = self._rare(relations, rows, members)
        rows, people = rows[rare], people[rare]
        if not len(rows):
            return Lone()
        people, everyone = (own if self.owner is None else self.owner[own] for own in (people, members))
        rows = rows[np.unique(people, return_index=True)[1]] if len(rows) > WEIGHED else rows
        some = rows[:: 1 + len(rows) // WEIGHED]
        plain = self._is_plainly_lone(relations, some, members)
        shown = math.ceil(len(np.unique(people)) * plain.mean() - 1e-9)
        return Lone(shown, len(np.unique(everyone)), tuple(sorted(self.order[relations.used].tolist())))

    def _records(self, people: Ints | slice) -> Floats:
        return np.array([column[people] for column in self.columns]).T

    def _breaking(self, relations: Relations) -> Bools:
        some = (slice(start, start + AT_ONCE) for start in range(0, self.people, AT_ONCE))
        return np.concatenate([relations.broken(self._records(part)) for part in some])

    def _places(self, relations: Relations, rows: Ints, members: Ints) -> tuple[Floats, Floats]:
        """What the rows show and what the members hold, on a scale where a member fits a row within 1."""
        entries = np.flatnonzero(np.isin(self.row, rows))
        place = np.searchsorted(np.sort(rows), self.row[entries])
        summed = self._records(self.person[entries]).T
        totals = np.column_stack([np.bincount(place, column) for column in summed]).astype(float)
        totals = totals[np.argsort(np.argsort(rows))]
        step = np.where(self.steps > 0, self.steps, 1)
        totals = np.where(self.steps > 0, np.round(totals / step) * step, totals)
        reach = self.steps / 2 @ np.abs(relations.weights) + 10 * EXACT
        some = np.array_split(members, len(members) // AT_ONCE + 1)
        held = np.concatenate([relations.excess(self._records(part)) for part in some])
        return relations.excess(totals, self.size[rows].astype(float)) / reach, held / reach

    def _rare(self, relations: Relations, rows: Ints, members: Ints) -> Bools:
        shown, held = self._places(relations, rows, members)
        if self.owner is None:
            fitting = _Records(held).count(shown, self.crowd)
        else:
            fitting = _owners_who_fit(shown, held, self.owner[members], self.crowd)
        return np.asarray((fitting < self.crowd) & (np.abs(shown) > 1).any(axis=1))

    def _is_plainly_lone(self, relations: Relations, rows: Ints, members: Ints) -> Bools:
        """Whether one member is a likelier reading of the row than several, who are counted as pairs."""
        shown, held = self._places(relations, rows, members)
        records, anchors = _Records(held), held[:ANCHORS]
        singles = np.maximum(records.count(shown, self.crowd), 1) / len(held)
        partners = records.count((shown[:, None] - anchors).reshape(-1, held.shape[1]), 8 * self.crowd)
        pairs = partners.reshape(len(rows), -1).mean(axis=1) / len(held)
        outside, size = 1 - len(members) / self.people, self.size[rows]
        one = size * (1 - outside) * outside ** (size - 1)
        return np.asarray(one * singles >= (1 - outside**size - one) * pairs)


class _Records:
    def __init__(self, held: Floats) -> None:
        from scipy.spatial import KDTree

        tally = pd.DataFrame(np.round(held, 3)).value_counts(sort=False)
        self.tree, self.counts = KDTree(tally.index.to_frame().to_numpy()), np.append(tally.to_numpy(), 0)

    def count(self, shown: Floats, most: int) -> Ints:
        """How many people fit each row, looking no further than the nearest `most` different records."""
        nearest = self.tree.query(shown, k=np.arange(min(most, self.tree.n)) + 1, p=np.inf, distance_upper_bound=1.001)
        return np.asarray(self.counts[nearest[1]].sum(axis=1))


def _owners_who_fit(shown: Floats, held: Floats, owner: Ints, crowd: int) -> Ints:
    """As `_Records.count`, but someone with several intervals that fit is one person. It never counts too many."""
    from scipy.spatial import KDTree

    pairs = pd.DataFrame(np.round(held, 3)).assign(owner=owner).drop_duplicates()
    pairs = pairs.groupby(list(range(held.shape[1])), sort=False).head(crowd)
    tree, owners = KDTree(pairs.to_numpy(float)[:, :-1]), np.append(pairs["owner"].to_numpy(), -1)
    ranks = np.arange(min(NEAREST * crowd, tree.n)) + 1
    found = np.sort(owners[tree.query(shown, k=ranks, p=np.inf, distance_upper_bound=1.001)[1]], axis=1)
    return np.asarray(np.count_nonzero(np.diff(found, axis=1, prepend=-1), axis=1))


def _flattened(column: Floats) -> tuple[Floats, float]:
    """With a background that the other values dwarf set to its median, and how wide that background was."""
    middle = float(np.median(column[:GLANCE]))
    far = np.sort(np.abs(column[:GLANCE] - middle))[min(len(column), GLANCE) // 2 :]
    gaps = np.flatnonzero((far[1:] > DWARFED * far[:-1]) & (far[:-1] > 0))
    if not len(gaps):
        return column, 0.0
    background = np.abs(column - middle) <= math.sqrt(far[gaps[0]] * far[gaps[0] + 1])
    return np.where(background, middle, column), float(far[gaps[0]])
