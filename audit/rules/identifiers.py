"""No direct identifier leaves: not as a column, not as a label, and not in the order of the rows."""

import re
import string
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from audit.evidence.bundle import Evidence, if_known
from audit.extracts.trace import Labels
from audit.findings import Judgement, judge
from audit.tables.cohort import Cohort
from audit.tables.identifier_scan import scan_column
from estimators.core.arrays import Floats

AFFIXES = string.ascii_letters + string.punctuation + " "
NUMBER = re.compile(r"[0-9]+(?:\.[0-9]+)?")
SAMPLE = 5000
FEWEST_TO_SHOW_AN_ORDER = 20
IN_ORDER = 0.9
SAME_ORDER = 0.999
MOST_COINCIDENCES = 8


def check(evidence: Evidence) -> Judgement:
    found = [*_columns(evidence)]
    if not found:  # What was found stands, even in an extract that cannot be traced.
        found = [fault for name, own in evidence.trace.labels.items() for fault in _labels(name, own, evidence.cohort)]
    sound = "The scan of names, values and labels found none."
    cure = "Leave such columns out, give rows random labels, and shuffle them."
    return judge(not found, seen=" ".join(found) or sound, public=sound, cure=cure)


def _columns(evidence: Evidence) -> Iterator[str]:
    cohort, sheet = evidence.cohort, evidence.extract.sheet
    declared = {column.name for column in evidence.extract.layout(evidence.plan)}
    values = {name: cohort.columns[name] for name in evidence.plan.sources}
    for name in sheet.columns:
        if name not in declared and (text := if_known(partial(sheet.text, name))) is not None:
            values[name] = text
    for name, column in values.items():
        if name == cohort.ids.name or (name in evidence.plan.sources and _follows(column, cohort.ids)):
            yield f"{name} is the cohort's own identifier, or is made from it."
        elif reason := scan_column(name, column) or _in_any_interval(name, evidence):
            yield f"{name}: {reason.rstrip('.')}."


def _in_any_interval(name: str, evidence: Evidence) -> str | None:
    if evidence.cohort.intervals is None or name not in evidence.plan.sources:
        return None
    return scan_column(name, evidence.cohort.rows.columns[name])


def _follows(column: "pd.Series[Any]", ids: "pd.Series[Any]") -> bool:
    """People are in keyed order, so the first few thousand are a random sample."""
    values = column.iloc[:SAMPLE].dropna()
    if len(values) < FEWEST_TO_SHOW_AN_ORDER or not values.is_unique:
        return False
    return bool(abs(np.corrcoef(values.rank(), _natural_rank(ids[values.index]))[0, 1]) > SAME_ORDER)


def _labels(name: str, labels: Labels, cohort: Cohort) -> Iterator[str]:
    text, ids = labels.text.reset_index(drop=True), cohort.ids
    if _hold_times(text.iloc[:SAMPLE], cohort.time[labels.person[:SAMPLE]]):
        yield f"{name} is made from the true times."
    if reason := scan_column("label", text.drop_duplicates(), labels=True):
        yield f"{name}: {reason.rstrip('.')}."
    pairs = pd.DataFrame({"label": text, "id": ids.iloc[labels.person].reset_index(drop=True)})
    pairs = pairs.drop_duplicates() if name == "person" else pairs
    label, own = _digits(pairs["label"]), _digits(pairs["id"])
    named = pairs["label"][(pairs["label"] == pairs["id"]) | ((label == own) & (own != ""))].nunique()
    by_chance = len(pairs) / len(ids)  # How often serial labels are expected to meet serial ids.
    if named > by_chance + 5 * by_chance**0.5 + min(MOST_COINCIDENCES, max(2, pairs["label"].nunique() / 2)):
        yield f"{name} is made from the people's own identifiers."
    elif name == "person" and len(pairs := pairs.iloc[:: 1 + len(pairs) // SAMPLE]) >= FEWEST_TO_SHOW_AN_ORDER:
        rank = _natural_rank(pairs["id"])
        for what, order in (("rows", np.arange(len(pairs))), ("pseudonyms", _natural_rank(pairs["label"]))):
            if abs(np.corrcoef(rank, order)[0, 1]) > IN_ORDER:
                yield f"The {what} are in the order of the people's own identifiers."


def _hold_times(text: "pd.Series[Any]", times: Floats) -> bool:
    """Sets are often named after their event's time. Serial numbers can meet small whole times, and mean nothing."""
    labels = set(text)
    if len(labels) < FEWEST_TO_SHOW_AN_ORDER or all(
        label.isdecimal() and len(label) < 10 and int(label) <= 2 * len(labels) for label in labels
    ):
        return False
    numbers = {label: {float(number) for number in NUMBER.findall(label)} for label in labels}
    holding = {label for label, time in zip(text, times, strict=True) if time in numbers[label]}
    return len(holding) > 0.8 * len(labels)


def _digits(text: "pd.Series[Any]") -> "pd.Series[Any]":
    return text.str.strip(AFFIXES).str.lstrip("0")


def _natural_rank(text: "pd.Series[Any]") -> Floats:
    """Shorter first, so that 9 comes before 10."""
    return np.asarray(text.str.rjust(int(text.str.len().max())).rank(), float)
