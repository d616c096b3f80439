"""Survival when deaths are known only through imperfect record linkage (Marks-Anglin et al. 2024)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from estimators.core.arrays import Bools
from estimators.core.results import Z_95, Estimate, Fit
from estimators.curves.curve import Curve
from estimators.curves.kaplan_meier import LifeTable
from estimators.linkage.imputation import rubin
from estimators.linkage.linked_rows import IMPUTATIONS, IPW_WEIGHTS, METHODS, LinkedRecords, LinkedRows, analysis_rows
from estimators.models.cox import fit_cox
from estimators.models.weibull import WeibullFit, fit_weibull

__all__ = ["METHODS", "LinkageFit", "LinkedRecords", "fit_data_sets", "fit_linkage", "fit_linkage_cox"]


@dataclass(frozen=True, eq=False)
class LinkageFit:
    """One method's estimates. A median is None where the group's curve does not reach one half."""

    cox: Fit
    weibull: WeibullFit
    medians: dict[str, Estimate | None]


def fit_linkage(
    records: LinkedRecords,
    method: str,
    *,
    threshold: float,
    rng: np.random.Generator,
    groups: Mapping[str, Bools] | None = None,
    tau: float | None = None,
    imputations: int = IMPUTATIONS,
    ipw_weights: str = IPW_WEIGHTS[0],
) -> LinkageFit:
    """Cox and Weibull estimates, and the median survival of each of `groups` (by default, of everyone).

    A score at or above `threshold` is unequivocal. `tau` is the limit for `mirm`, by default the last matched time.
    """
    groups = {"all": np.ones(len(records.time), bool)} if groups is None else groups
    sets = analysis_rows(records, method, threshold, rng, tau=tau, imputations=imputations, ipw_weights=ipw_weights)
    return fit_data_sets(records, sets, groups)


def fit_data_sets(records: LinkedRecords, sets: Iterable[LinkedRows], groups: Mapping[str, Bools]) -> LinkageFit:
    """Every estimate from each data set, combined by Rubin's rules."""
    fits = [_fit_rows(records, rows, groups) for rows in sets]
    return LinkageFit(
        rubin([fit.cox for fit in fits]),
        WeibullFit(rubin([fit.weibull.parameters for fit in fits])),
        {name: _combined([fit.medians[name] for fit in fits]) for name in groups},
    )


def fit_linkage_cox(records: LinkedRecords, method: str, *, threshold: float, rng: np.random.Generator) -> Fit:
    """The log hazard ratios of `fit_linkage` with its defaults, alone."""
    return rubin([_cox(records, rows) for rows in analysis_rows(records, method, threshold, rng)])


def _fit_rows(records: LinkedRecords, rows: LinkedRows, groups: Mapping[str, Bools]) -> LinkageFit:
    x, weights = records.x[rows.person], rows.weights
    return LinkageFit(
        _cox(records, rows),
        fit_weibull(rows.time, rows.event, x, records.names, weights=weights, cluster=rows.cluster),
        {name: _median(rows, members[rows.person]) for name, members in groups.items()},
    )


def _cox(records: LinkedRecords, rows: LinkedRows) -> Fit:
    x = records.x[rows.person]
    return fit_cox(rows.time, rows.event, x, records.names, weights=rows.weights, cluster=rows.cluster)


def _median(rows: LinkedRows, chosen: Bools) -> Estimate | None:
    """The error is Woodruff's (1952): that of survival at the median, carried through the curve to the time axis."""
    if not rows.event[chosen].any():
        return None
    table = LifeTable(rows.time[chosen], rows.event[chosen], weights=rows.weights[chosen])
    curve, median = table.steps, table.steps.median
    if median is None:
        return None
    reach = Z_95 * np.linalg.norm(np.bincount(rows.person[chosen], table.influence(np.array([median]))[:, 0]))
    early, late = (Curve(curve.time, curve.survival + shift).median for shift in (-reach, reach))
    return Estimate.normal(
        median, np.nan if early is None or late is None or not reach else (late - early) / (2 * Z_95)
    )


def _combined(medians: Sequence[Estimate | None]) -> Estimate | None:
    fits = [Fit(("median",), np.array([own.estimate]), np.array([[own.se**2]])) for own in medians if own is not None]
    if len(fits) < len(medians):
        return None
    whole = rubin(fits)
    return Estimate.normal(whole.coef[0], whole.se[0])
