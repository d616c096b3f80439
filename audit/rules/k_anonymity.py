"""At least N people share each combination of quasi-identifiers."""

import numpy as np

from audit.evidence.bundle import Evidence
from audit.evidence.quasi_identifiers import released_quasi_identifiers
from audit.findings import Judgement, caution, counted, judge, listed, not_applicable
from audit.tables.cohort import describe_group, group_codes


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
    judgement = judge(
        not exposed,
        seen=seen,
        public=f"Every group is large enough, over {', '.join(names) or 'no column'}.",
        cure=f"Band, top-code, round or merge one of {listed(names, 8)} in the design, or leave it out.",
        smallest_all_columns=int(alike_in_all.min()),
        rare_all_columns=rare,
        smallest=smallest,
    )
    if not names:
        return caution(judgement, "No released column is declared a quasi-identifier, so no group was tested.")
    if rare:
        others = listed([name for name in evidence.plan.columns if name not in names])
        words = f"Someone who also knew {others}, which are not declared quasi-identifiers, could single people out."
        judgement = caution(judgement, words)
    if any(one.row_level and set(one.columns) - set(evidence.plan.sources) for one in evidence.history.releases):
        return caution(judgement, "Other columns of these people left earlier, row by row; joined, groups are smaller.")
    return judgement
