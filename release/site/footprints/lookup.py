"""Finding the earlier releases of the people in a cohort."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from audit.risk.earlier import NOBODY, Earlier
from estimators.core.arrays import Bools, Ints
from release.site.footprints.agreement import same_columns
from release.site.footprints.changes import revised
from release.site.footprints.difference import difference
from release.site.footprints.footprint import Footprint, read_footprint
from release.site.footprints.pairing import Pairing, by_identifier, pair_off
from release.site.footprints.recognition import Records
from release.site.footprints.roster import Roster, describe
from release.site.footprints.subjects import People
from release.site.keyed import Key

UNKNOWN = -1
CORRECTED = 0.1  # The share of outcomes that corrections may change.


@dataclass
class _Cohort:
    """A roster, and as much as is known so far of who its people are and what its columns are now called."""

    roster: Roster
    person: Ints
    names: dict[str, list[str]] = field(default_factory=dict)
    linked: bool = False

    @property
    def settled(self) -> bool:
        return self.linked and len(self.names) == len(self.roster.columns) and UNKNOWN not in self.person

    def learn_from(self, known: "_Cohort", records: Records) -> None:
        if (pairing := pair_off(self.roster, records)) is not None:
            self.learn(known, pairing)

    def learn(self, known: "_Cohort", pairing: Pairing) -> None:
        self.linked = True
        new = (self.person[pairing.first] == UNKNOWN) & ~np.isin(known.person[pairing.second], self.person)
        self.person[pairing.first[new]] = known.person[pairing.second[new]]
        mine, theirs = pairing.witnesses(self.roster, known.roster)
        for name in self.roster.columns:
            if name not in self.names and (same := same_columns(mine, theirs, name)):
                self.names[name] = list(dict.fromkeys(label for other in same for label in known.names[other]))


def find_earlier(
    key: Key, people: People, footprints: Iterable[tuple[str, bytes]], followed: Collection[str] = ()
) -> list[Earlier]:
    """The releases of these people, and of people who were released together with them, in the order given.

    Those `followed` are known to use the same identifiers, though they share no case and no time with this cohort.
    """
    releases = list(footprints)
    if not releases:
        return []
    # A repeat of a release has the very same footprint.
    read: dict[bytes, tuple[Footprint, _Cohort]] = {}
    for release_id, sealed in releases:
        if sealed not in read:
            footprint = read_footprint(key, release_id, sealed)
            read[sealed] = footprint, _Cohort(footprint.roster, np.full(len(footprint.roster), UNKNOWN))
    present = describe(key, people)
    everyone = _Cohort(present, np.arange(len(present)), {name: [name] for name in present.columns})
    for cohort in (read[sealed][1] for release_id, sealed in releases if release_id in followed):
        cohort.learn(everyone, by_identifier(cohort.roster, present))
    _link(present, [cohort for _, cohort in read.values()])
    found = {sealed: _earlier(*pair, present) for sealed, pair in read.items() if pair[1].linked}
    return [replace(found[sealed], release_id=release_id) for release_id, sealed in releases if sealed in found]


def _link(present: Roster, waiting: list[_Cohort]) -> None:
    """Compare each cohort with the present one, then with each linked one that has people or columns of its own."""
    known: _Cohort | None = _Cohort(present, np.arange(len(present)))
    numbered = len(present)
    while known is not None:
        if not known.settled:
            absent = np.flatnonzero(known.person == UNKNOWN)
            known.person[absent] = numbered + np.arange(len(absent))
            numbered += len(absent)
            known.names = {name: known.names.get(name, [name]) for name in known.roster.columns}
            records = Records(known.roster)
            for cohort in waiting:
                if not cohort.settled:
                    cohort.learn_from(known, records)
        known = next((cohort for cohort in waiting if cohort.linked), None)
        waiting = [cohort for cohort in waiting if cohort is not known]


def _earlier(footprint: Footprint, cohort: _Cohort, present: Roster) -> Earlier:
    roster, here = footprint.roster, np.flatnonzero(cohort.person < len(present))
    now = cohort.person[here]
    names = {name: labels[0] for name, labels in cohort.names.items() if labels[0] in present.columns}
    moved = (roster.time.codes[here] != present.time.codes[now]) | (roster.event[here] != present.event[now])
    member = np.bincount(footprint.person, minlength=len(roster))[here] > 0
    changed = {
        label: now[member & revised(roster.columns[name].codes[here], present.columns[label].codes[now])]
        for name, label in names.items()
        if name in footprint.released
    }
    labels = {name: cohort.names.get(name, [name]) for name in footprint.released}
    ranked = here[here < len(roster.time.order)]
    return Earlier(
        release_id="",
        row_level=footprint.row_level,
        row=footprint.row,
        person=cohort.person[footprint.person],
        case_rows=footprint.case_rows,
        columns=tuple(dict.fromkeys(label for some in labels.values() for label in some)),
        recipe=footprint.recipe,
        present_names=names,
        still_here=len(here) / len(roster),
        moved=now[moved],
        outlived=_is_outlived(roster.event[here], present.event[now], moved),
        moved_share=float(moved.sum() / max(len(here), 1)),
        revised=np.unique(np.concatenate([NOBODY, *changed.values()])),
        revised_columns=tuple(name for name, people in changed.items() if len(people)),
        ranked=cohort.person[ranked],
        ranks={labels[name][0]: roster.columns[name].order[ranked] for name in labels if name not in names},
        difference=difference(roster, present, here, now, names) if "summary" in footprint.recipe else None,
    )


def _is_outlived(was_case: Bools, is_case: Bools, moved: Bools) -> bool:
    if not (was_case.any() and (is_case & ~was_case).any() and (~is_case).any()):
        return False
    return bool(moved[was_case].mean() <= CORRECTED < moved[~is_case].mean())
