"""The methods for imperfect record linkage on a data frame."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.core.errors import FitError, InputError
from estimators.core.levels import group_levels
from estimators.core.terms import require_columns
from estimators.frames.rows import Names, Reference, Rows, covariate_columns, listed
from estimators.linkage.linked_rows import IMPUTATIONS, IPW_WEIGHTS
from estimators.linkage.methods import METHODS, LinkageFit, LinkedRecords, fit_linkage

EVERYONE = "all"
MOST_DEFAULT_GROUPS = 10


@dataclass(frozen=True, eq=False)
class LinkageAnalysis:
    """`matches` has a row for each group: its `people`, and how many are `matched` and `unequivocal`."""

    methods: dict[str, LinkageFit]
    matches: pd.DataFrame
    by: tuple[str, ...]
    reference: dict[str, str]
    notes: tuple[str, ...]


def linkage_analysis(
    frame: pd.DataFrame,
    time: str,
    score: str,
    census: str,
    end: str,
    covariates: Names,
    *,
    threshold: float = 0.8,
    methods: Names = METHODS,
    by: Names = (),
    categorical: Names = (),
    reference: Reference = None,
    tau: float | None = None,
    imputations: int = IMPUTATIONS,
    ipw_weights: str = IPW_WEIGHTS[0],
    seed: int = 1,
) -> LinkageAnalysis:
    """Cox and Weibull estimates, and median survival, by each method. `time` is missing for the unmatched.

    Medians are given for everyone and for each group of `by`: by default the first covariate, if it has few values.
    """
    columns = covariate_columns(frame, covariates)
    require_columns(frame, [time, score, *columns])
    if len({time, score, census, end}) < 4 or {time, score} & {*columns, *listed(by)}:
        raise InputError("The time, score, census and end need a column each, and the first two cannot be covariates.")
    by = listed(by) or tuple(name for name in columns[:1] if frame[name].nunique() <= MOST_DEFAULT_GROUPS)
    rows = Rows.complete(frame.reset_index(drop=True), [census, end, *columns, *by])
    terms = rows.terms(covariates, categorical, reference)
    records = LinkedRecords(
        rows.numbers(time), rows.numbers(score), rows.numbers(census), rows.numbers(end), terms.matrix, terms.names,
        row=rows.frame.index.to_numpy() + 1,
    )  # fmt: skip
    groups = {EVERYONE: np.ones(len(rows), bool)}
    if by:
        codes, labels = group_levels(rows.frame, by)
        groups |= {f"'{label}'" if label == EVERYONE else label: codes == code for code, label in enumerate(labels)}
    kinds = {"people": groups[EVERYONE], "matched": records.matched, "unequivocal": records.unequivocal(threshold)}
    matches = pd.DataFrame(
        {name: {label: kind[own].sum() for label, own in groups.items()} for name, kind in kinds.items()}
    )
    fits = {}
    for method in listed(methods):
        try:
            fits[method] = fit_linkage(
                records, method, threshold=threshold, rng=np.random.default_rng(seed),
                groups=groups, tau=tau, imputations=imputations, ipw_weights=ipw_weights,
            )  # fmt: skip
        except FitError as error:
            raise FitError(f"With the method {method}: {error}") from error
    levels = {name: own[0] for name, own in terms.levels.items()}
    return LinkageAnalysis(fits, matches, by, levels, (*rows.notes, *_doubts(records)))


def _doubts(records: LinkedRecords) -> list[str]:
    outside = {"before the census": records.time < records.census, "after the end of study": records.time > records.end}
    return [
        f"Matched deaths {when}, which are used as they stand: {np.count_nonzero(found):,}."
        for when, found in outside.items()
        if found.any()
    ]
