"""Cox and Fine-Gray models on a random subcohort plus every case.

The methods are those of Cai and Kim (2022), Prentice (1986), Self and Prentice (1988), Lin and Ying (1993) and
Borgan and others (2000). They differ in who stands for the cohort in each risk set, and with what weight.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.errors import FitError, InputError
from estimators.core.matrices import group_sums
from estimators.core.partial_likelihood import Contributions, PartialLikelihood, Solution, Variance
from estimators.core.results import Fit, fit_only
from estimators.core.risk_sets import RiskSets, tie_times
from estimators.models.cox import solve_cox
from estimators.models.fine_gray import solve_fine_gray

METHODS = ("weighted", "prentice", "self-prentice", "lin-ying", "borgan-i", "borgan-ii")
STRATIFIED = ("weighted", "borgan-i", "borgan-ii")


@dataclass(frozen=True, eq=False)
class CaseCohortSolution:
    fit: Fit
    solution: Solution  # for the check of proportional hazards; Self and Prentice's where the method is Prentice's


def solve_case_cohort(
    time: Floats,
    event: Bools,
    x: Floats,
    names: Sequence[str],
    subcohort: Bools,
    cohort_sizes: ArrayLike,
    *,
    method: str = "weighted",
    sampling_strata: Ints | None = None,
    entry: Floats | None = None,
    competing: Bools | None = None,
) -> CaseCohortSolution:
    """Fit the sampled rows, given the cohort's size in each sampling stratum. With `competing`, fit Fine-Gray."""
    event, subcohort = np.asarray(event, dtype=bool), np.asarray(subcohort, dtype=bool)
    strata = np.zeros(len(time), dtype=np.int64) if sampling_strata is None else sampling_strata
    sizes = np.atleast_1d(np.asarray(cohort_sizes, dtype=float))
    _check(method, event, subcohort, strata, sizes, competing is not None)
    others = sizes - np.bincount(strata, event, len(sizes))
    if method == "weighted":
        weights = np.where(event, 1.0, _inverse_fractions(subcohort, strata, sizes * (others > 0)))
        if competing is None:
            solution = solve_cox(time, event, x, names, entry=entry, weights=weights, robust=True)
        else:
            solution = solve_fine_gray(time, event, competing, x, names, entry=entry, weights=weights)
        return CaseCohortSolution(solution.fit, solution)

    if method in ("lin-ying", "borgan-ii"):  # Cases stand for themselves, and the subcohort's others for the rest.
        drawn = ~event
        weights = np.where(event, 1.0, _inverse_fractions(drawn, strata, others))
    else:  # The subcohort alone stands for everyone.
        drawn = subcohort
        weights = drawn * _inverse_fractions(drawn, strata, sizes)
    time, entry = tie_times(time, entry)
    sets = RiskSets.of_tied(time, event, entry)
    alone = sets.cases[sets.total(weights)[sets.step] == 0]
    if len(alone):
        sets = RiskSets.of_tied(time, event & ~np.isin(np.arange(len(time)), alone), entry)
    ties = "efron" if method in ("lin-ying", "borgan-ii") else "breslow"
    model = PartialLikelihood(sets, x, names, weights=weights, event_weights=np.ones(len(time)), ties=ties)
    solution = model.solve(_two_phase_variance(sets.cases, drawn, strata, weights, method))
    fit = solution.fit
    if len(alone):
        fit = replace(
            fit, notes=(f"Cases that came when no subcohort member was at risk add nothing: {len(alone):,}.",)
        )
    if method == "prentice":  # A case from outside the subcohort is at risk at its own event only.
        joins = np.where(subcohort, -np.inf if entry is None else entry, np.nextafter(time, -np.inf))
        own = PartialLikelihood(RiskSets.of_tied(time, event, joins), x, names).solve()
        fit = replace(fit, coef=own.coef, loglik=own.loglik)
    return CaseCohortSolution(fit, solution)


fit_case_cohort = fit_only(solve_case_cohort)


def _check(method: str, event: Bools, subcohort: Bools, strata: Ints, sizes: Floats, competing: bool) -> None:
    if method not in METHODS:
        raise InputError(f"The method must be one of {', '.join(METHODS)}, not '{method}'.")
    if competing and method != "weighted":
        raise InputError(f"Fine-Gray takes the method 'weighted' only, not '{method}'.")
    if not np.all(event | subcohort):
        raise InputError("Some rows are neither cases nor in the subcohort. Pass the sampled rows only.")
    sampled = np.bincount(strata, minlength=len(sizes))
    if len(sampled) > len(sizes) or not np.all(sizes >= sampled):
        raise InputError("Each sampling stratum needs a cohort size, and none may be below its number of sampled rows.")
    if np.count_nonzero(sizes) > 1 and method not in STRATIFIED:
        raise InputError(f"The method '{method}' needs a simple random subcohort. Use {', '.join(STRATIFIED)}.")


def _inverse_fractions(drawn: Bools, strata: Ints, sizes: Floats) -> Floats:
    counts = np.bincount(strata[drawn], minlength=len(sizes))
    if np.any((counts == 0) & (sizes > 0)):
        raise FitError(
            "A sampling stratum has nobody in the subcohort to stand for its people. Merge strata, or draw more."
        )
    return np.asarray((sizes / np.maximum(counts, 1))[strata])


def _two_phase_variance(cases: Ints, drawn: Bools, strata: Ints, weights: Floats, method: str) -> Variance:
    """The full cohort's variance, plus that of drawing the `drawn` without replacement within strata."""

    def variance(contributions: Contributions) -> Floats:
        from_risk = contributions.total.copy()
        from_risk[cases] -= contributions.from_events
        from_risk, own = from_risk[drawn], strata[drawn]
        count = np.bincount(own)
        gaps = from_risk - group_sums(own, len(count), from_risk)[own] / count[own, None]
        scale = 1 - 1 / weights[drawn]
        if method.startswith("borgan"):
            # A stratum's lone member shows no spread, so their whole contribution stands in for it.
            gaps = np.where(count[own, None] > 1, gaps, from_risk)
            scale *= count[own] / np.maximum(count[own] - 1, 1)
        return np.asarray(contributions.information + gaps.T @ (gaps * scale[:, None]))

    return variance
