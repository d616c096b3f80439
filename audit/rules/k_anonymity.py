"""At least N people share each combination of quasi-identifiers."""

import numpy as np
import pandas as pd

from audit.evidence.bundle import Evidence
from audit.evidence.joins import joins
from audit.evidence.quasi_identifiers import released_quasi_identifiers
from audit.findings import Judgement, caution, counted, judge, listed, not_applicable
from audit.tables.cohort import describe_group, group_codes
from estimators.core.arrays import Ints


def check(evidence: Evidence, limit: int) -> Judgement:
    people = evidence.trace.records
    if people is None:
        return not_applicable("No row is one real person's.")
    cohort, held = evidence.cohort, evidence.trace.rows_or(people)
    rows, names = cohort.rows.columns.iloc[held], released_quasi_identifiers(evidence)
    groups = group_codes(rows, names), group_codes(rows, evidence.plan.columns)
    alike, alike_in_all = (cohort.headcount(held, codes)[codes] for codes in groups)
    smallest, exposed = int(alike.min()), len(cohort.distinct(people[alike < limit]))
    seen = f"The smallest group has {counted(smallest, 'person', 'people')}: "
    seen += f"{describe_group(rows, names, int(np.argmin(alike)))}."
    rare = len(cohort.distinct(people[alike_in_all < limit]))
    if exposed:
        seen += f" In all, {counted(exposed, 'person is', 'people are')} in groups that are too small."
    elif rare:
        seen += f" Were every column known, {counted(rare, 'person', 'people')} would be in groups that are too small."
    if not exposed and (refusal := _joined(evidence, people, rows[names], limit)):
        return refusal
    judgement = judge(
        not exposed,
        seen=seen,
        public=f"Every group is large enough, over {', '.join(names) or 'no column'}.",
        cure=f"Band, top-code, round or merge one of {listed(names, 8)} in the design, or leave it out.",
        smallest_all_columns=int(alike_in_all.min()),
        rare_all_columns=rare,
        smallest=smallest,
    )
    if unshown := [name for name in evidence.plan.design.matched_on if name not in evidence.plan.columns]:
        codes = group_codes(rows, [*names, *unshown])
        if cohort.headcount(held, codes).min() < limit or set(unshown) & set(cohort.sensitive or ()):
            words = f"Sets link the people who share {listed(unshown)}, which they were matched on."
            judgement = caution(judgement, f"{words} The size of a linked group can show its value.")
    if not names:
        return caution(judgement, "No released column is declared a quasi-identifier, so no group was tested.")
    if rare:
        others = listed([name for name in evidence.plan.columns if name not in names])
        words = f"Someone who also knew {others}, which are not declared quasi-identifiers, could single people out."
        judgement = caution(judgement, words)
    if any(one.row_level and set(one.columns) - set(evidence.plan.sources) for one in evidence.history.releases):
        return caution(judgement, "Other columns of these people left earlier, row by row, and can be joined to these.")
    return judgement


def _joined(evidence: Evidence, people: Ints, own: pd.DataFrame, limit: int) -> Judgement | None:
    for joined in joins(evidence, people, own):
        alike, known, releases = joined.alike, list(joined.known.columns), listed(joined.releases)
        if exposed := len(np.unique(joined.person[alike < limit])):
            return judge(
                False,
                seen=f"Rows can be joined to those of {releases} by their times. Then "
                f"{counted(exposed, 'person is', 'people are')} in groups that are too small, such as "
                f"{describe_group(joined.known, known, int(np.argmin(alike)))}.",
                public="",
                cure=f"Give the columns of {releases} just as they left, with the same filter, and leave out "
                f"or coarsen {listed(list(own.columns), 8)} in so far as they are new.",
                smallest=int(alike.min()),
            )
    return None
