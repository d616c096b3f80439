"""Taken with earlier releases, the sums force a flag or level of at most a further share N of those who have it."""

from collections.abc import Iterator

import numpy as np

from audit.evidence.bundle import Evidence
from audit.evidence.kinship import other_groupings
from audit.evidence.small_numbers import small_numbers
from audit.findings import Judgement, judge, listed, not_applicable
from audit.risk.earlier import Earlier, follow_on
from audit.risk.forcing import Grouping, forced
from estimators.core.arrays import Bools, Ints

SOUND = "With the earlier releases, few enough further flags and levels are forced."


def check(evidence: Evidence, limit: float) -> Judgement:
    if (pools := evidence.trace.pools) is None:
        return not_applicable("This design has no pools.")
    own = Grouping(pools.row, pools.person, pools.is_case_row[pools.row])
    pooled, found = [one for one in other_groupings(evidence) if not one.row_level], []
    for sources, value, names in small_numbers(evidence) if pooled else ():
        if releases := [one for one in pooled if set(sources) & set(one.columns)]:
            earlier = [Grouping(one.row, one.person, np.isin(one.row, one.case_rows)) for one in releases]
            found += [(*gain, releases) for gain in _gains(own, earlier, value, names)]
    if not found:
        nothing = "No flag or level of these people has left in other groups."
        return judge(True, seen=nothing, public=SOUND, cure="", share=0.0)
    share, who, releases = max(found, key=lambda one: one[0])
    earlier_ids = listed([one.release_id for one in releases])
    return judge(
        share <= limit,
        seen=f"Together with {earlier_ids}, whole numbers force the value of a further {share:.1%} of the {who}.",
        public=SOUND,
        cure=follow_on(releases) or _cure(releases, evidence.plan.follows),
        share=share,
    )


def _cure(releases: list[Earlier], follows: tuple[str, ...]) -> str:
    if same_time := [one.release_id for one in releases if one.release_id not in follows]:
        return f"Ask for the design of {same_time[0]} to reuse its pools, or leave that column out."
    return "Some of these people were in the earlier time's sums too. Use larger pools, or leave that column out."


def _gains(own: Grouping, earlier: list[Grouping], value: Ints, names: dict[int, str]) -> Iterator[tuple[float, str]]:
    """Beyond what any one earlier release forces, so that a run of small gains cannot add up."""
    present, people = len(value), max(len(value), *(one.person.max() + 1 for one in earlier))
    # The values of people who have since left the cohort are not kept, so they are given the commonest.
    value = np.append(value, np.full(people - present, np.argmax(np.bincount(value))))

    def among(groupings: list[Grouping]) -> Bools:
        return np.bincount(np.concatenate([one.person for one in groupings]), minlength=people) > 0

    own_cases, earlier_cases = own.cases_only(), [one.cases_only() for one in earlier]
    for mine, theirs in (own_cases, earlier_cases), (own, earlier):
        together, alone = forced([mine, *theirs], value), forced([mine], value)
        before = np.logical_or.reduce([forced([one], value) for one in theirs])
        adds = together & ~forced(theirs, value) if len(theirs) > 1 else together
        views = {"cases": (among([own_cases, *earlier_cases]), before | (alone & ~among(earlier_cases)))}
        if mine is own:
            views["people"] = among([own, *earlier]), before | alone
        for what, (judged, allowed) in views.items():
            for step, name in names.items():
                which = (judged & (value == step))[:present]
                if which.any():
                    gained = (together & ~allowed)[:present][which]
                    yield float(gained.mean() * (gained & adds[:present][which]).any()), f"{what} with {name}"
