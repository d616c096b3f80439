"""Conditional logistic regression, exact for any number of cases in a set."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.errors import FitError
from estimators.core.matrices import centred, group_sums, weighted_gram
from estimators.core.newton import Evaluation, maximise
from estimators.core.results import Fit

BATCH_CELLS = 1_000_000


def fit_clogit(sets: Ints, case: Bools, x: Floats, names: Sequence[str]) -> Fit:
    """Log odds ratios, which are log hazard ratios when the sets are sampled risk sets."""
    sets, case = np.asarray(sets, dtype=np.int64), np.asarray(case, dtype=bool)
    if len(sets) and (sets.min() < 0 or sets.max() > 2 * len(sets)):
        sets = np.unique(sets, return_inverse=True)[1]
    size = np.bincount(sets)
    cases = np.bincount(sets[case], minlength=len(size))
    useful = (cases > 0) & (cases < size)
    if not useful.any():
        raise FitError("No set has both a case and a control. Check the set and case columns.")
    x, _, spread = centred(x, names, sets)
    parts = list(_parts(sets, x, size, np.where(useful, cases, 0)))
    observed = (case & useful[sets]).astype(float) @ x

    def evaluate(coef: Floats) -> Evaluation:
        log_total, mean, covariance = zip(*(part.moments(coef) for part in parts), strict=True)
        return Evaluation(observed @ coef - sum(log_total), observed - np.sum(mean, 0), np.sum(covariance, 0))

    best = maximise(evaluate, names, spread)
    idle = np.count_nonzero(~useful & (size > 0))
    notes = (f"Sets with no case or no control add nothing, and were left out: {idle:,}.",) if idle else ()
    return Fit(tuple(names), best.coef, best.covariance, best.loglik, best.start_loglik, notes)


@dataclass(frozen=True, eq=False)
class _OneCase:
    """Sets with one case, their rows adjacent."""

    x: Floats
    sets: Ints
    starts: Ints

    def moments(self, coef: Floats) -> tuple[float, Floats, Floats]:
        predictor = self.x @ coef
        peak = np.maximum.reduceat(predictor, self.starts)
        risk = np.exp(predictor - peak[self.sets])
        total = np.add.reduceat(risk, self.starts)
        chance = risk / total[self.sets]
        mean = group_sums(self.sets, len(total), self.x, chance)
        return np.sum(peak + np.log(total)), chance @ self.x, weighted_gram(self.x, chance) - mean.T @ mean


@dataclass(frozen=True, eq=False)
class _SeveralCases:
    """Sets with the same number of cases, largest set first. `rows[j]` holds the j-th row of each set that has one."""

    cases: int
    rows: list[Floats]

    def moments(self, coef: Floats) -> tuple[float, Floats, Floats]:
        """The log total, mean and covariance of the covariate sum over every choice of cases (Gail et al. 1981).

        A choice of k from the first j rows either leaves row j out, or adds it to a choice of k − 1. Carrying the
        moments of that mixture, and not raw sums, keeps large sets from overflowing.
        """
        shape = (len(self.rows[0]), self.cases + 1, len(coef))
        log_total, mean, covariance = np.full(shape[:2], -np.inf), np.zeros(shape), np.zeros((*shape, len(coef)))
        log_total[:, 0] = 0.0
        for place, row in enumerate(self.rows):
            most = min(place + 1, self.cases)
            without, fewer = np.s_[: len(row), 1 : most + 1], np.s_[: len(row), :most]
            added = log_total[fewer] + (row @ coef)[:, None]
            log_total[without] = np.logaddexp(log_total[without], added)
            share = np.exp(added - log_total[without])[..., None]
            gap = mean[fewer] + row[:, None] - mean[without]
            between = ((1 - share) * gap)[..., None] * gap[..., None, :]
            covariance[without] += share[..., None] * (covariance[fewer] - covariance[without] + between)
            mean[without] += share * gap
        return log_total[:, -1].sum(), mean[:, -1].sum(axis=0), covariance[:, -1].sum(axis=0)


def _parts(sets: Ints, x: Floats, size: Ints, cases: Ints) -> Iterator[_OneCase | _SeveralCases]:
    if np.any(sets[1:] < sets[:-1]):
        order = np.argsort(sets, kind="stable")
        sets, x = sets[order], x[order]
    single = cases == 1
    if single.any():
        rows, sizes = single[sets], size[single]
        yield _OneCase(x if rows.all() else x[rows], np.repeat(np.arange(len(sizes)), sizes), np.cumsum(sizes) - sizes)
    starts = np.cumsum(size) - size
    for count in np.unique(cases[cases > 1]):
        alike = np.flatnonzero(cases == count)
        alike = alike[np.argsort(-size[alike], kind="stable")]
        batches = -(-len(alike) * count * max(x.shape[1], 1) ** 2 // BATCH_CELLS)
        for batch in np.array_split(alike, min(batches, len(alike))):
            yield _SeveralCases(int(count), [x[starts[batch[size[batch] > j]] + j] for j in range(size[batch[0]])])
