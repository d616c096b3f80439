"""Row-level extracts laid side by side. A person has one noisy time in all of them, so pseudonyms part nothing."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from audit.evidence.bundle import Evidence
from audit.evidence.history import Sent
from audit.extracts.rows import read_columns
from audit.tables.cohort import group_codes
from estimators.core.arrays import Ints


@dataclass(frozen=True)
class Joined:
    """What the extracts show together of each `person`, in terms of their `known` columns."""

    releases: tuple[str, ...]
    person: Ints
    known: pd.DataFrame

    @property
    def group(self) -> Ints:
        return group_codes(self.known, list(self.known.columns))

    @property
    def alike(self) -> Ints:
        group = self.group
        return np.asarray(pd.Series(self.person).groupby(group).nunique().to_numpy()[group], np.int64)


def joins(evidence: Evidence, people: Ints, own: pd.DataFrame, unknown: Sequence[str] = ()) -> Iterator[Joined]:
    """`own` holds the known columns of this extract's records. A join that shows no more than one side is left out."""
    present = own.set_axis(pd.Index(people, name="person"))
    earlier = {}
    for sent in evidence.history.sent:
        if sent.release.row_level:
            release_id, then = sent.release.release_id, _records(sent, evidence, unknown)
            if not (sent.plan.intervals and _repeats(present, then)):
                yield from _joined(present, {release_id: then})
                earlier[release_id] = then
            if sent.dropped:  # The rows that have vanished are those that fail the new filter.
                meets = then.assign(**{"within the new filter": then.index < len(evidence.cohort)})
                yield Joined((release_id,), then.index.to_numpy(), meets)
            if sent.added >= evidence.policy.crowd:  # The new cases failed the earlier filter. `filters` judges a few.
                cases = present[evidence.cohort.event[people]]
                meets = cases.assign(**{"within the earlier filter": cases.index.isin(then.index)})
                yield Joined((release_id,), cases.index.to_numpy(), meets)
    if len(earlier) > 1:
        yield from _joined(present, earlier)


def _repeats(present: pd.DataFrame, then: pd.DataFrame) -> bool:
    """The same records again. Joining by person would pair someone's values at different times, as no recipient can."""
    if set(present.columns) != set(then.columns):
        return False
    now, before = (set(one[present.columns].itertuples(name=None)) for one in (present, then))
    return now <= before


def _records(sent: Sent, evidence: Evidence, unknown: Sequence[str]) -> pd.DataFrame:
    known, now = {*sent.quasi_identifiers, *evidence.cohort.quasi_identifiers}, sent.release.present_names
    names = [name for name in sent.plan.columns if {name, now.get(name)} & known and now.get(name, name) not in unknown]
    sheet = sent.sheet()
    records = read_columns(sheet, sent.plan).loc[~sheet.text("person").duplicated().to_numpy(), names]
    return records.set_axis(pd.Index(sent.release.person, name="person"))


def _joined(present: pd.DataFrame, earlier: dict[str, pd.DataFrame]) -> Iterator[Joined]:
    both, sides = present, [list(present.columns)]
    for release_id, then in earlier.items():
        then = then.add_suffix(f" in {release_id}")
        both = both.join(then, how="inner")
        sides.append(list(then.columns))
    if len(both):
        joined = Joined(tuple(earlier), both.index.to_numpy(), both)
        if all(joined.group.max() > group_codes(both, side).max() for side in sides):
            yield joined
