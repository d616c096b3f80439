"""Which rows of the file make up the cohort, and why the others are left out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from audit.findings import counted
from audit.policy.design import CaseCohort, TwoPhase
from estimators.core.arrays import Bools, Floats, Ints, Tokens
from estimators.core.errors import InputError
from release.intake.outcomes import Outcomes
from release.intake.request import Request
from release.intake.roles import Roles
from release.reading.table import Table

NOT_ELIGIBLE = "values outside cohort.where"
NO_TIME_AT_RISK = "no time at risk after entry"
NO_NEW_TIME = "no time at risk beyond the release that this follows"


@dataclass(frozen=True)
class Eligibility:
    """`complete` rows pass the filter and have every covariate. `filtered_out` are those that it alone left out.

    `reason` is each row's place in `left_out`, or -1 if it is kept.
    """

    kept: Bools
    complete: Bools
    left_out: dict[str, int]
    filtered_out: Bools
    reason: Ints

    def people_left_out(self, tokens: Tokens) -> dict[str, int]:
        """Those with no row left, under the reason that their best row came to."""
        gone = ~np.isin(tokens, tokens[self.kept])
        counts = np.bincount(pd.Series(self.reason[gone]).groupby(tokens[gone]).max(), minlength=len(self.left_out))
        return {reason: int(count) for reason, count in zip(self.left_out, counts, strict=True) if count}


def eligibility(
    table: Table,
    request: Request,
    roles: Roles,
    columns: pd.DataFrame,
    outcomes: Outcomes,
    subcohort: Floats | None,
    meets: Floats,
    spent: Bools | None = None,
) -> Eligibility:
    """`meets` is each row's answer to the filter. `spent` rows have no time that an earlier release did not cover."""
    wanted = meets == 1
    gaps = {name: columns[name].isna().to_numpy() for name in (*roles.model, *roles.design)}
    complete = ~np.logical_or.reduce([gaps[name] for name in roles.model])
    if isinstance(request.design, TwoPhase):
        _require_sampling_variables(table, {name: gaps[name] & wanted for name in roles.design})
    untimed = "no unequivocal match" if request.cohort.linkage else f"no value for {request.cohort.time}"
    reasons = {f"no value for {start}": rows for start, rows in table.undated.items()}
    reasons |= {untimed: np.isnan(outcomes.time), f"no value for {request.cohort.event}": np.isnan(outcomes.event)}
    if spent is not None:
        reasons[NO_NEW_TIME] = spent
    if outcomes.entry is not None:
        reasons[f"no value for {request.cohort.entry}"] = np.isnan(outcomes.entry)
        reasons[NO_TIME_AT_RISK] = outcomes.entry >= outcomes.time
    if subcohort is not None:
        reasons["no value for the subcohort"] = np.isnan(subcohort)
    needed = _needs_covariates(request, complete, outcomes.event == 1, subcohort, wanted)
    reasons |= {f"no value for {name}": gap & (needed | (name in roles.design)) for name, gap in gaps.items()}

    filtered_out = ~wanted & ~np.logical_or.reduce(list(reasons.values()))
    reasons = {NOT_ELIGIBLE: meets == 0, "no value for a column of cohort.where": np.isnan(meets)} | reasons
    kept, first = np.ones(len(table), bool), np.full(len(table), -1)
    left_out: dict[str, int] = {}
    for reason, applies in reasons.items():
        if count := int((applies & kept).sum()):
            first[applies & kept] = len(left_out)
            left_out[reason] = count
        kept &= ~applies
    # To refuse a private table for having no events would tell that, exactly and for nothing.
    if request.design.kind != "private-table" and not (kept & complete & (outcomes.event == 1)).any():
        why = "".join(f" {counted(count, 'row has', 'rows have')} {reason}." for reason, count in left_out.items())
        raise InputError(
            f"{table.name} has no events among its complete rows.{why} Check cohort.event and event_value."
        )
    return Eligibility(kept, complete & wanted, left_out, filtered_out, first)


def _needs_covariates(
    request: Request, complete: Bools, event: Bools, subcohort: Floats | None, wanted: Bools
) -> Bools:
    """Where only a sample was ever measured, the others stay: they are the cohort that its weights stand for."""
    design = request.design
    if isinstance(design, TwoPhase):
        return np.full(len(complete), design.fraction is not None or design.size is not None)
    if subcohort is None:
        if request.cohort.partly_measured:
            raise InputError("cohort.partly_measured needs a case-cohort design whose `subcohort` names a column.")
        return np.ones(len(complete), bool)
    sampled = event | (subcohort == 1)
    partly = request.cohort.partly_measured or 2 * complete[wanted & ~sampled].sum() < (wanted & ~sampled).sum()
    return sampled if isinstance(design, CaseCohort) and partly else np.ones(len(complete), bool)


def _require_sampling_variables(table: Table, gaps: dict[str, Bools]) -> None:
    for name, gap in gaps.items():
        if gap.any():
            raise InputError(
                f"{table.where(int(np.argmax(gap)))}: {name} is missing ({counted(int(gap.sum()), 'row')} in all), but "
                "a sampling variable must be known for everyone. Fill it in, or leave it out of design.sampling."
            )
