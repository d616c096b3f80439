"""People who share quasi-identifiers have at least N different values of each sensitive column."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from audit.evidence.bundle import Evidence
from audit.evidence.joins import joins
from audit.evidence.quasi_identifiers import (
    NO_SENSITIVE_COLUMN,
    is_sensitive,
    released_quasi_identifiers,
    sensitive_columns,
)
from audit.extracts.trace import repeated
from audit.findings import Judgement, caution, counted, judge, listed, not_applicable
from audit.tables.cohort import describe_group, group_codes
from estimators.core.arrays import Ints


def check(evidence: Evidence, limit: int) -> Judgement:
    people = evidence.trace.records
    if people is None:
        return not_applicable("No row is one real person's.")
    sensitive = sensitive_columns(evidence.cohort)
    rows = evidence.cohort.rows.columns.iloc[evidence.trace.rows_or(people)]
    names = [name for name in released_quasi_identifiers(evidence) if name not in sensitive]
    found = list(_least_varied(rows[names], rows, people, sensitive, ""))
    for joined in joins(evidence, people, rows[names], list(sensitive)):
        here = joined.person < len(evidence.cohort)
        person, where = joined.person[here], f", once joined to {listed(joined.releases)}"
        found += _least_varied(joined.known[here], evidence.cohort.columns.iloc[person], person, sensitive, where)
    if not found:
        nothing = "No released row has a sensitive value."
        judgement = judge(True, seen=nothing, public="Every group is varied enough.", cure="")
        return judgement if sensitive else caution(judgement, NO_SENSITIVE_COLUMN)
    fewest, column, who = min(found)
    return judge(
        fewest >= limit,
        seen=f"The least varied group has {counted(fewest, 'value')} of {column}: {who}.",
        public="Every group is varied enough.",
        cure="Band or merge the quasi-identifiers so that groups are larger, "
        "or leave the column out of both cohort.covariates and cohort.sensitive.",
        smallest=fewest,
    )


def _least_varied(
    known: pd.DataFrame, rows: pd.DataFrame, people: Ints, sensitive: Mapping[str, tuple[str, ...]], where: str
) -> Iterator[tuple[int, str, str]]:
    """For each sensitive column: the fewest values in a group that holds one, the column, and that group."""
    names = list(known.columns)
    group = group_codes(known, names)
    once = ~repeated(group, people)  # One person whose value changes is no variety.
    for column, values in sensitive.items():
        variety = np.bincount(group[once][~repeated(group[once], group_codes(rows, [column])[once])])[group]
        if len(at_stake := np.flatnonzero(is_sensitive(rows[column], values))):
            row = int(at_stake[np.argmin(variety[at_stake])])
            yield int(variety[row]), column, describe_group(known, names, row) + where
