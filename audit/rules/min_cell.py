"""Each level of a category has at least N people and N events, and so does any count that weights give away."""

from collections.abc import Iterator

import numpy as np

from audit.evidence.bundle import Evidence
from audit.evidence.splits import splits
from audit.findings import Judgement, caution, judge, listed
from audit.tables.cohort import describe_group, group_codes, is_category


def check(evidence: Evidence, limit: int) -> Judgement:
    # A weight of exactly 1 says that nobody was left out, which points to no one.
    levels = dict(_level_counts(evidence))
    counts = levels | {cell: count for cell, count in evidence.trace.given_away.items() if count}
    ordered = sorted(counts, key=counts.__getitem__)
    small = [cell for cell in ordered if counts[cell] < limit]
    shown = listed([f"{cell} ({counts[cell]:,})" for cell in small or ordered[:1]])
    judgement = judge(
        not small,
        seen=f"Too few: {shown}." if small else f"The smallest count is of {shown}.",
        public="Every level has enough people and events.",
        cure="Merge small levels with design.merge, treat a score as a number (take it out of cohort.categorical), "
        "move a threshold, cut point or knot to where more people are, or leave the column out.",
        smallest=counts[ordered[0]],
    )
    if _few_have_changed(evidence, limit):
        words = "Few people have left or joined since an earlier release. Someone who holds both,"
        judgement = caution(judgement, f"{words} and knows who they are, can tell whether they had the event.")
    spared = [
        count - levels[cell.replace("people", "events", 1)]
        for cell, count in levels.items()
        if cell.startswith("people")
    ]
    if evidence.trace.records is not None and any(0 < count < limit for count in spared):
        return caution(judgement, "At some level of a category, very few rows are without the event.")
    return judgement


def _few_have_changed(evidence: Evidence, limit: int) -> bool:
    """Only a caution, because whoever has withdrawn must be left out, however few they are."""
    sent = () if evidence.extract.is_own_estimate else evidence.history.sent  # `min_changed_people` judges summaries.
    if any(not one.gone and not one.joined and one.plan.design == evidence.plan.design for one in sent):
        return False  # These people have left in this design before.
    return any(0 < one.gone + one.joined < limit for one in sent)


def _level_counts(evidence: Evidence) -> Iterator[tuple[str, int]]:
    people, trace, plan = evidence.cohort, evidence.trace, evidence.plan
    cohort = people.rows
    used = {"people": cohort.distinct(trace.rows_or(trace.people)), "events": people.last_rows(trace.cases)}
    yield "people", len(trace.people)
    yield "events", len(trace.cases)
    categories = [name for name in plan.sources if is_category(cohort.columns[name])]
    crossed = [tuple(name for name in sources if name in categories) for sources in cohort.terms.sources]
    plain = dict.fromkeys([*((name,) for name in categories), *(names for names in crossed if len(names) > 1)])
    derived = splits(cohort, plan.covariates)
    for term, outlying in derived.outlying.items():
        for what, rows in used.items():
            yield f"{what} on whom {term} varies", int(people.headcount(rows, outlying[rows] * 1, 2)[1])
    tables = [(cohort.columns, names) for names in plain] + [(derived.frame, names) for names in derived.crossed]
    for frame, names in tables:
        codes = group_codes(frame, names)
        example = np.full(codes.max() + 1, -1)
        example[codes[cohort.measured]] = np.flatnonzero(cohort.measured)
        for what, rows in used.items():
            count = people.headcount(rows, codes[rows], len(example))
            for code in np.flatnonzero(example >= 0):
                yield f"{what} with {describe_group(frame, names, int(example[code]))}", int(count[code])
