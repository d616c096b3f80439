"""The chance that each case is picked out, where the groups are too many to count.

The chance that a random group fits is taken as a product over the columns, each by itself or as its residual from
those before it. That gives the expected number of other groups that fit, and the odds that one of them holds the case.
Columns with few values are also taken together, as they are.
"""

from dataclasses import dataclass
from functools import reduce
from operator import and_

import numpy as np
from scipy.special import expit, gammaln, logit

from audit.risk.lattice import glance_at
from audit.risk.marginals import Match, by_combination, by_last_digits, by_same_values, by_sum
from audit.risk.population import Population, Rows
from estimators.core.arrays import Floats, Ints

TINY = 1e-300
SAMPLE = 50_000
BLOCK_LEVELS = (2, 12, 256)
CAUTION = 3.0  # The upper figure allows for the model being wrong by this factor, both ways at once.


@dataclass(frozen=True)
class Chances:
    """For each case (rows x pool size), the chance of being picked out, and a cautious figure for it."""

    expected: Floats
    cautious: Floats


def approximate(population: Population, rows: Rows) -> Chances:
    people, size = population.size, rows.members.shape[1]
    handful = population.handful(rows.members)
    prior = np.minimum(size * handful / people, 1 - 1e-12)

    def log_odds(match: Match) -> Floats:
        """That a group which matches holds the case."""
        share = np.where(match.row > 0, prior * match.given_case / np.maximum(match.row, TINY), 1)
        share = np.clip(share, 1e-30, 1 - 1e-12)
        return np.asarray(logit(share))

    sample = np.array([glance_at(whole, SAMPLE) for whole in population.wholes], np.int64)
    levels = np.array([1 + np.count_nonzero(np.diff(np.sort(column))) for column in sample])
    factors, others = _matches(population, rows, sample, levels)
    base = logit(prior)
    evidence = {column: log_odds(match) - base for column, match in factors.items()}
    views = [sum(evidence.values()), *evidence.values(), *(log_odds(match) - base for match in others)]
    for block in _blocks(rows, levels):
        together = log_odds(by_combination([population.wholes[column] for column in block], rows.members)) - base
        views += [together, together + sum(own for column, own in evidence.items() if column not in block)]
    # A case whom one view gives away is not excused by looking ordinary in the rest.
    odds = base + reduce(np.maximum, views)
    log_groups = gammaln(people + 1) - gammaln(size + 1) - gammaln(people - size + 1)
    log_fitting = log_groups + sum(np.log(np.maximum(match.row, TINY)) for match in factors.values())
    rivals = np.exp(np.clip(log_fitting - np.logaddexp(0, odds), -600, 600))

    kinds = population.kinds(rows.members)
    alike, in_row = population.alike(rows.members), (kinds[:, :, None] == kinds[:, None, :]).sum(axis=2)
    # Swapping members for their doubles gives groups that hold the case; swapping the case gives as many that do not.
    own = np.where((2 * in_row > alike) | (handful > 1), (alike / in_row).prod(axis=1, keepdims=True), 0)
    scarce = own / np.maximum(own + rivals, TINY)
    expected = np.maximum(odds > 0, np.where(own > 0, np.exp(-rivals / np.maximum(own, 1)), 0))
    cautious = np.minimum(1, CAUTION * scarce + (CAUTION * expit(odds)) ** 2)
    exposed = population.exposed(rows.members)
    return Chances(expected * exposed, np.maximum(expected, cautious) * exposed)


def _blocks(rows: Rows, levels: Ints) -> list[tuple[int, ...]]:
    """Sets of unrounded columns with few values, in which a rare combination of common values may show."""
    unrounded = (rows.low == rows.high).all(axis=1)
    blocks = {tuple(np.flatnonzero(unrounded & (levels <= most)).tolist()) for most in BLOCK_LEVELS}
    return [block for block in blocks if len(block) > 1]


def _matches(population: Population, rows: Rows, sample: Ints, levels: Ints) -> tuple[dict[int, Match], list[Match]]:
    """Matches to be multiplied, one for each family of columns, and other views in which an outlier may show."""
    wholes = population.wholes
    order = np.argsort(levels, kind="stable").tolist()
    true = population.values_of(rows.members).sum(axis=2)
    below, above = true - rows.low + 0.5, rows.high - true + 0.5
    families: dict[int, list[Match]] = {}
    others, covariance = [], np.atleast_2d(np.cov(sample))
    for place, column in enumerate(order):
        values = wholes[column].astype(float)
        views = [by_sum(values, rows.members, below[column], above[column], 1)]
        if slopes := _slopes(covariance, column, order[:place]):
            for earlier, slope in slopes.items():
                values -= slope * wholes[earlier]
            views.append(by_sum(values, rows.members, below[column], above[column], 1 / 16))
        best = max(views, key=lambda match: float(np.log(np.maximum(match.row, 1e-30)).mean()))
        others += [view for view in views if view is not best]
        if levels[column] > 2 and (rows.low[column] == rows.high[column]).all():
            others.append(by_last_digits(wholes[column], rows.members))
        parents = (at for at in order[:place:-1] if _determines(wholes[at], wholes[column], levels[at]))
        families.setdefault(next(parents, column), []).append(best)
    factors = {at: reduce(and_, family) | by_same_values(wholes[at], rows.members) for at, family in families.items()}
    return factors, others


def _slopes(covariance: Floats, column: int, earlier: list[int]) -> dict[int, float]:
    """The column's regression on the earlier ones, without the terms that explain next to nothing."""
    covariance = covariance[np.ix_([*earlier, column], [*earlier, column])]
    scale = np.sqrt(np.maximum(covariance.diagonal(), 1e-30))
    correlation = covariance / np.outer(scale, scale)
    weights = np.linalg.lstsq(correlation[:-1, :-1], correlation[:-1, -1], rcond=1e-12)[0]
    unexplained = np.sqrt(max(1 - weights @ correlation[:-1, -1], 1e-12))
    return {
        at: float(weight * scale[-1] / spread)
        for at, weight, spread in zip(earlier, weights, scale, strict=False)
        if abs(weight) > 0.1 * unexplained
    }


def _determines(parent: Ints, child: Ints, levels: int) -> bool:
    """Whether people who share a value of the parent always share one of the child, as with age and its square."""
    if 2 * levels > len(glance_at(parent, SAMPLE)):
        return False
    for size in (500, SAMPLE, len(parent)):
        order = np.argsort(glance_at(parent, size))
        if np.diff(glance_at(child, size)[order])[np.diff(glance_at(parent, size)[order]) == 0].any():
            return False
    return True
