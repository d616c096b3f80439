"""A share of at most N of any group is shown alone by a row's sums, with a record that no crowd shares."""

from collections.abc import Iterator

import numpy as np

from audit.evidence.bundle import Evidence
from audit.evidence.sums import Sum, earlier_sums, term_sums
from audit.extracts.trace import PoolRows
from audit.findings import Judgement, caution, counted, judge, listed, not_applicable
from audit.risk.earlier import repeated_rows
from audit.risk.lone import Lone, Sums, lone_members
from audit.tables.cohort import group_codes
from estimators.core.arrays import Bools


def check(evidence: Evidence, limit: float) -> Judgement:
    if (pools := evidence.trace.pools) is None:
        return not_applicable("This design has no pools.")
    for release in evidence.history.releases:
        if len(release.revised) and not release.row_level:
            again = repeated_rows(pools.row, pools.person, release)[pools.row]
            if count := len(np.intersect1d(pools.person[again], release.revised)):
                return judge(
                    False,
                    seen=f"In {listed(release.revised_columns)}, {counted(count, 'member has', 'members have')} "
                    f"another value than in {release.release_id}. Subtracting the rows shows each change.",
                    public="",
                    cure="Leave out the rows that hold them. An extract that is built here does so.",
                    share=1.0,
                )
    found, columns = max(_searches(evidence, pools), key=lambda pair: pair[0].share, default=(Lone(), []))
    seen = "No sum, and no difference of sums, shows a rare record of one member."
    own, names = [one.name for one in columns if one.earlier is None], listed([one.label for one in columns], 6)
    if found.shown:
        seen = (
            f"Where one member alone makes up {names}, the row shows their own values. Of the {found.group:,} who "
            f"could, {found.shown:,} ({found.share:.1%}) are shown with values that fewer than "
            f"{evidence.policy.crowd} share."
        )
    cure = f"Band or top-code the values behind {listed(own, 6)}, round those sums with design.round, or leave one out."
    if len(own) < len(columns):
        cure = f"Give {listed(own, 6)} just as the earlier release did, or leave it out."
    judgement = judge(
        found.share <= limit,
        seen=seen,
        public="Few enough people are shown alone by a sum.",
        cure=cure,
        share=found.share,
        people=found.shown,
    )
    if found.shown:
        return caution(judgement, f"A few rows show one person's rare values of {listed(own, 6)}.")
    return judgement


def _searches(evidence: Evidence, pools: PoolRows) -> Iterator[tuple[Lone, list[Sum]]]:
    """All the rows by themselves, then those that left before with the columns that they had."""
    own, earlier = term_sums(evidence), earlier_sums(evidence)
    yield from _search(evidence, pools, own, np.ones(len(pools.is_case_row), bool))
    if earlier:
        releases = {one.earlier.release.release_id: one.earlier.release for one in earlier if one.earlier}
        again = np.logical_or.reduce([repeated_rows(pools.row, pools.person, one) for one in releases.values()])
        for found, columns in _search(evidence, pools, earlier + own, again):
            if any(one.earlier is None for one in columns):  # What is already out is not this extract's doing.
                yield found, columns


def _search(evidence: Evidence, pools: PoolRows, sums: list[Sum], rows: Bools) -> Iterator[tuple[Lone, list[Sum]]]:
    cohort, plan, held = evidence.cohort.rows, evidence.plan, evidence.trace.rows_or(pools.person)
    intervals = evidence.cohort.intervals
    steps = np.array([one.step for one in sums])
    known = np.logical_and.reduce([~one.gaps for one in sums if one.gaps is not None] or [np.ones(len(cohort), bool)])
    rows = rows & (np.bincount(pools.row, ~known[held], len(rows)) == 0)
    # A reference level has no column, but its count is what the other levels leave.
    references = [
        (cohort.columns[name] == levels[0]).to_numpy() for name, levels in plan.levels.items() if len(levels) > 2
    ]
    label = group_codes(cohort.columns, plan.columns)  # A pool's label is part of each member's record.
    for code in range(label.max() + 1):
        among = known & (label == code)
        chosen, place = rows[pools.row] & among[held], np.cumsum(among) - 1
        owner = None if intervals is None else intervals.person[among]
        columns = [one.values if among.all() else one.values[among] for one in sums]
        part = Sums(columns, steps, pools.row[chosen], place[held[chosen]], owner)
        for found in lone_members(part, [level[among] for level in references], evidence.policy.crowd):
            yield found, [sums[column] for column in found.columns]
