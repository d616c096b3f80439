"""Plain samples of a cohort's rows, with the columns that their analysis needs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.errors import InputError
from estimators.core.grammar.tree import column_key
from estimators.core.levels import cross_levels
from estimators.frames.rows import Names, Rows, listed
from estimators.sampling.samples import MatchedSets, sample_risk_sets, sample_subcohort, sample_two_phase, why_empty
from estimators.sampling.samuelsen import inclusion_probability

WEIGHT = "sampling_weight"


@dataclass(frozen=True, eq=False)
class Sample:
    """`rows` are places in the cohort's frame; `design` holds the new columns, with a row for each."""

    rows: Ints
    design: pd.DataFrame
    cohort_sizes: dict[str, int]  # the people who could be drawn, in each stratum
    notes: tuple[str, ...]

    def table(self, cohort: pd.DataFrame, prefix: str = "") -> pd.DataFrame:
        """The sampled rows with all their columns, then the design's, whose names begin with `prefix`."""
        design = self.design.add_prefix(prefix)
        taken = {column_key(name) for name in cohort.columns}
        for name in design.columns:
            if column_key(name) in taken:
                raise InputError(f"The cohort already has a column '{name}'. Rename it, or give a prefix (--prefix).")
        return pd.concat([cohort.iloc[self.rows].reset_index(drop=True), design], axis=1)


def draw_nested_case_control(
    frame: pd.DataFrame,
    time: str,
    event: str,
    controls: int = 1,
    *,
    seed: int | None = None,
    event_value: object | None = None,
    entry: str | None = None,
    match: Names = (),
    weights: bool = False,
) -> Sample:
    """Each case with controls from its risk set: `set`, `case`, `risk_time` and, if asked, Samuelsen's weight."""
    rows = Rows.complete(frame.reset_index(drop=True), [event, *listed(match)], time, entry)
    stop, start, failed = rows.numbers(time), rows.numbers(entry), rows.flags(event, event_value)
    groups = rows.codes(match)
    asked = min(controls, max(len(rows) - 1, 1))
    rng = np.random.default_rng(seed)
    sets = sample_risk_sets(stop, failed, asked, rng, entry=start, match=groups, allow_empty=True)
    notes = rows.notes
    if (alone := sets.eligible == 0).any():
        why = why_empty(sets.case[alone], stop, failed, start)
        if alone.all():
            raise InputError(why)
        # Samuelsen's likelihood needs every case, and a conditional one gains nothing from a set of one.
        notes += (f"{why} {'Each is kept as a set of one, for the weights.' if weights else 'They were left out.'}",)
        if not weights:
            sets = MatchedSets(sets.case[~alone], sets.controls[~alone], sets.eligible[~alone])
    members = np.column_stack([sets.case, sets.controls])
    number, slot = np.nonzero(members >= 0)
    people = members[number, slot]
    design = {"set": number + 1, "case": (slot == 0).astype(np.int64), "risk_time": stop[sets.case][number]}
    if weights:
        design[WEIGHT] = 1 / inclusion_probability(stop, failed, asked, entry=start, match=groups)[people]
    short = np.count_nonzero(sets.eligible < controls)
    note = f"Sets with fewer than {controls:,} controls, because too few people were at risk: {short:,}."
    return _sample(Rows(rows.frame, notes + (note,) * bool(short)), people, design, {"all": len(rows)})


def draw_case_cohort(
    frame: pd.DataFrame,
    event: str,
    *,
    fraction: float | None = None,
    size: int | None = None,
    subcohort: str | None = None,
    strata: Names = (),
    seed: int | None = None,
    event_value: object | None = None,
) -> Sample:
    """Every case, and a subcohort: a `fraction` or `size` drawn within strata, or an existing `subcohort` column."""
    if sum(way is not None for way in (fraction, size, subcohort)) != 1:
        raise InputError("Give one of the subcohort's fraction, its size, or the column that marks it.")
    rows, failed = _with_cases(frame, event, event_value, [subcohort, *listed(strata)])
    codes, labels = cross_levels(rows.frame, listed(strata))
    if subcohort is None:
        member = sample_subcohort(codes, np.random.default_rng(seed), fraction=fraction, size=size)
    else:
        member = rows.flags(subcohort)
    people = np.flatnonzero(member | failed)
    if len(empty := np.setdiff1d(codes[~failed], codes[member])):
        raise InputError(f"The subcohort has nobody from the stratum '{labels[empty[0]]}'. Merge strata.")
    weight = np.where(failed, 1.0, _inverse_share(codes, member))[people]
    design = {"subcohort": member[people].astype(np.int64), WEIGHT: weight} if subcohort is None else {WEIGHT: weight}
    return _sample(rows, people, design, dict(zip(labels, np.bincount(codes).tolist(), strict=True)))


def draw_two_phase(
    frame: pd.DataFrame,
    event: str,
    *,
    fraction: float | None = None,
    size: int | None = None,
    case_fraction: float = 1.0,
    strata: Names = (),
    seed: int | None = None,
    event_value: object | None = None,
) -> Sample:
    """From each stratum, `case_fraction` of its cases and a `fraction` or `size` of its others."""
    rows, failed = _with_cases(frame, event, event_value, list(listed(strata)))
    codes, labels = cross_levels(rows.frame, listed(strata))
    rng = np.random.default_rng(seed)
    drawn = sample_two_phase(codes, failed, rng, fraction=fraction, size=size, case_fraction=case_fraction)
    design = {WEIGHT: _inverse_share(2 * codes + failed, drawn)[drawn]}
    return _sample(rows, np.flatnonzero(drawn), design, dict(zip(labels, np.bincount(codes).tolist(), strict=True)))


def _with_cases(frame: pd.DataFrame, event: str, value: object | None, others: list[str | None]) -> tuple[Rows, Bools]:
    rows = Rows.complete(frame.reset_index(drop=True), [event, *others])
    failed = rows.flags(event, value)
    if not failed.any():
        raise InputError(f"There are no events, so there are no cases. Check the column '{event}' and its coding.")
    return rows, failed


def _inverse_share(cells: Ints, drawn: Bools) -> Floats:
    return np.asarray((np.bincount(cells) / np.maximum(np.bincount(cells, drawn), 1))[cells])


def _sample(rows: Rows, people: Ints, design: Mapping[str, NDArray[Any]], sizes: dict[str, int]) -> Sample:
    return Sample(rows.frame.index.to_numpy()[people], pd.DataFrame(design), sizes, rows.notes)
