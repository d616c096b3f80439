"""The groups of look-alikes in a row-level extract, and the sensitive values that they may share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from audit.evidence.bundle import Evidence
from audit.findings import CannotJudge
from audit.tables.cohort import Cohort, value_text
from estimators.core.arrays import Bools

NO_SENSITIVE_COLUMN = "The request declares that no column is sensitive."


def released_quasi_identifiers(evidence: Evidence) -> list[str]:
    """A column that does not leave cannot be used to pick out a row."""
    leaving = (*evidence.plan.columns, *evidence.cohort.outcome_columns)
    return [name for name in evidence.cohort.quasi_identifiers if name in leaving]


def sensitive_columns(cohort: Cohort) -> Mapping[str, tuple[str, ...]]:
    if cohort.sensitive is None:
        raise CannotJudge("The request does not say which columns are sensitive. List them as cohort.sensitive.")
    return cohort.sensitive


def is_sensitive(column: "pd.Series[Any]", values: tuple[str, ...]) -> Bools:
    """Who has one of the values; everyone, where none is listed."""
    codes, found = pd.factorize(column, use_na_sentinel=False)
    return np.array([not values or value_text(value) in values for value in found], bool)[codes]
