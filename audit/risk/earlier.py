"""What earlier releases of the same people add to this one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from audit.risk.lattice import linear_hash
from audit.risk.reconstruction import reconstructed
from estimators.core.arrays import Bools, Floats, Ints, Tokens

NOBODY = np.empty(0, np.int64)


@dataclass(frozen=True)
class Earlier:
    """An earlier release, in terms of the present cohort: person[j] was in its row row[j].

    People who are no longer in the cohort are numbered after those who are, alike in every earlier release.
    """

    release_id: str
    row_level: bool
    row: Ints
    person: Ints
    case_rows: Ints
    columns: tuple[str, ...]  # What it released, under the present names where the columns are still here.
    recipe: Mapping[str, Any] = field(default_factory=dict)
    present_names: Mapping[str, str] = field(default_factory=dict)  # Its name for a column, to the present one.
    still_here: float = 1.0  # The share of its people who are in the present cohort.
    moved: Ints = field(default_factory=NOBODY.copy)  # Those of them whose time or event has changed,
    moved_share: float = 0.0
    revised: Ints = field(default_factory=NOBODY.copy)  # and those whose value has been corrected,
    revised_columns: tuple[str, ...] = ()  # in these columns.
    ranked: Ints = field(default_factory=NOBODY.copy)  # Some of its people,
    ranks: Mapping[str, Floats] = field(default_factory=dict)  # and their ranks in the columns that are here no more.
    kin: tuple[str, ...] = ()  # Those of `columns` that it holds only through others.
    outlived: bool = False  # Its cases are as they were, while others have been followed longer, some to the event.
    difference: tuple[int, int] | None = None  # For a summary: the people who differ now, and the cases among them.

    def groups_as(self, other: "Earlier") -> bool:
        pairs = (self.case_rows, other.case_rows), (self.person, other.person), (self.row, other.row)
        return self.row_level == other.row_level and all(np.array_equal(*pair) for pair in pairs)


@dataclass(frozen=True)
class Reconstruction:
    count: int  # Members of sums who are determined in some column, by this extract and the earlier ones together.
    alone: int  # The same, from this extract by itself.
    releases: tuple[str, ...]  # The earlier releases that share a column with this one, or that determine someone.
    listed: int = 0  # Of the count, those whom a row-level release gives outright.


def follow_on(releases: Sequence[Earlier]) -> str:
    """What to tell a request that has longer follow-up than one of these, or nothing."""
    if not (shorter := [one.release_id for one in releases if one.outlived]):
        return ""
    return (
        f"These people have been followed for longer than in {shorter[-1]}. "
        f"To send only the new time at risk, add follows: {shorter[-1]} to the request."
    )


def reconstructed_over(
    row: Ints, person: Ints, row_level: bool, columns: Sequence[str], earlier: Sequence[Earlier]
) -> Reconstruction:
    """Solve each column from the releases that hold it. Raises TooEntangledError where that cannot be done."""
    releases = [Earlier("", row_level, row, person, NOBODY, tuple(columns)), *earlier]
    names = {name for release in releases for name in release.columns}
    holders = {tuple(at for at, release in enumerate(releases) if name in release.columns) for name in names}
    solved = {group: _solve([releases[at] for at in group]) for group in holders}
    determined = _union([people for pair in solved.values() for people in pair])
    involved = {at for group in holders if 0 in group or any(map(len, solved[group])) for at in group}
    # Whoever one extract determines stays determined, so that nobody in all means nobody alone.
    alone = (solved.get((0,)) or _solve(releases[:1]))[0] if len(determined) and len(columns) else NOBODY
    return Reconstruction(
        count=len(determined),
        alone=len(alone),
        releases=tuple(releases[at].release_id for at in sorted(involved - {0})),
        listed=len(_union([listed for _, listed in solved.values()])),
    )


def _solve(releases: Sequence[Earlier]) -> tuple[Ints, Ints]:
    """The members of sums who can be solved for, and those who need no solving."""
    rows, people, first_row = [NOBODY], [NOBODY], 0
    distinct: list[Earlier] = []
    for release in releases:
        if not release.row_level and len(release.row) and not any(map(release.groups_as, distinct)):
            distinct.append(release)
            rows.append(release.row - release.row.min() + first_row)
            people.append(release.person)
            first_row = int(rows[-1].max()) + 1
    person = np.concatenate(people)
    known = _union([release.person for release in releases if release.row_level])
    return reconstructed(np.concatenate(rows), person, known), known[np.isin(known, person)] if len(known) else known


def _union(groups: Sequence[Ints]) -> Ints:
    return np.flatnonzero(np.bincount(np.concatenate([NOBODY, *groups])))


def same_case_pools(members: Ints, earlier: Earlier) -> Bools:
    """Which of the present case rows had exactly the same members as a case row of the earlier release."""
    size = members.shape[1]
    among_cases = np.isin(earlier.row, earlier.case_rows)
    row, person = earlier.row[among_cases], earlier.person[among_cases]
    order = np.lexsort((person, row))
    _, lengths = np.unique(row, return_counts=True)
    pools = person[order][np.repeat(lengths == size, lengths)].reshape(-1, size)
    seen = set(map(tuple, pools.tolist()))
    return np.array([tuple(pool) in seen for pool in np.sort(members, axis=1).tolist()], bool)


def repeated_rows(row: Ints, person: Ints, earlier: Earlier) -> Bools:
    """Which of the present rows had exactly the same members as a row of the earlier release."""
    return np.isin(_row_labels(row, person), _row_labels(earlier.row, earlier.person))


def _row_labels(row: Ints, person: Ints) -> Tokens:
    mixed = linear_hash([person + 1], len(person))
    mixed = (mixed ^ mixed >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15)
    labels = np.zeros(row.max(initial=-1) + 1, np.uint64)
    np.add.at(labels, row, mixed ^ mixed >> np.uint64(29))
    return labels
