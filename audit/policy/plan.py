"""What a recipient is told about an extract: enough to analyse it, and nothing about any person."""

import re
from collections.abc import Mapping
from typing import Literal

from pydantic import Field

from audit.policy.declared import DAYS, Settings, TimeUnit
from audit.policy.design import Design
from audit.policy.model import DayRange, Policy

# The mean of a half-normal cut at two standard deviations, as a share of its range.
MEAN_SHIFT_SHARE = 0.3614


class Wording(Settings):
    """The filter, as written. `labels` are for columns and terms, and `levels` for each category's levels."""

    where: str | None = None
    labels: dict[str, str] = Field(default_factory=dict)
    levels: dict[str, dict[str, str]] = Field(default_factory=dict)


class Plan(Settings):
    """`terms` are the model's estimable terms; `columns` are the cohort's columns that leave as they are.

    `sources` are all the columns that leave, whether as they are or in sums.
    `levels` start with the reference. `event_column` is the name by which a sampling model calls the event.
    `risk_sets_at` says whether a risk set was counted at the true time or the released one. Where sets of an earlier
    release were left out, each case that is left stands for `case_weight` in the curve.
    `follows` are the releases whose time at risk this one leaves out, the earliest first.
    """

    design: Design
    covariates: tuple[str, ...]
    terms: tuple[str, ...]
    columns: tuple[str, ...]
    sources: tuple[str, ...]
    levels: dict[str, tuple[str, ...]]
    units: dict[str, str] = Field(default_factory=dict)
    time_unit: TimeUnit
    time_origin: str
    delayed_entry: bool
    competing_risks: bool
    event_column: str | None
    shift_days: DayRange | None
    last_time: float
    risk_sets_at: Literal["event", "released"] = "event"
    case_weight: float = 1.0
    wording: Wording | None = None
    intervals: bool = False
    follows: tuple[str, ...] = ()

    @property
    def where(self) -> str | None:
        return self.wording.where if self.wording else None

    def label(self, name: str) -> str:
        """What a reader is shown for a column or a term."""
        return self.wording.labels.get(name, name) if self.wording else name

    def in_words(self, sentence: str) -> str:
        """With labels for the coded terms that it names, such as `sex[2]`."""
        return relabelled(sentence, {term: self.label(term) for term in self.terms})

    def level_label(self, name: str, level: str) -> str:
        return self.wording.levels.get(name, {}).get(level, level) if self.wording else level

    @property
    def shift_range(self) -> tuple[float, float]:
        """The least and most by which a time is late, in the extract's own unit."""
        if self.shift_days is None:
            return 0.0, 0.0
        return self.shift_days.min / DAYS[self.time_unit], self.shift_days.max / DAYS[self.time_unit]

    @property
    def mean_shift(self) -> float:
        least, most = self.shift_range
        return least + MEAN_SHIFT_SHARE * (most - least)


def shift_days(policy: Policy) -> DayRange:
    days: DayRange = policy.in_effect("perturbation_days")
    return days


def relabelled(sentence: str, labels: Mapping[str, str]) -> str:
    """Only coded terms are replaced: a column's own name is what a request must be given."""
    coded = sorted((term for term in labels if "[" in term), key=len, reverse=True)
    pattern = rf"(?<!\w)(?:{'|'.join(map(re.escape, coded))})"
    return re.sub(pattern, lambda found: labels[found[0]], sentence) if coded else sentence
