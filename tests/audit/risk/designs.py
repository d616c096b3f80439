"""Small, obvious pooled designs, and slow references to hold the measures to."""

from fractions import Fraction
from itertools import combinations

import numpy as np


def case_pools(time, event, size, random=None):
    """Neighbours in time, or strangers if `random` is given; the last few cases are left over."""
    cases = np.flatnonzero(event)
    cases = cases[np.argsort(time[cases], kind="stable")] if random is None else random.permutation(cases)
    return cases[: len(cases) // size * size].reshape(-1, size)


def pooled_rows(time, event, size, *, controls=5, seed=0, regroup=False):
    """Members (rows x size), the case rows first. A seed gives each case the same controls whatever the pool size."""
    random = np.random.default_rng(seed)
    order = np.argsort(time, kind="stable")
    draws = random.random((controls, int(event.sum())))
    pools = case_pools(time, event, size, random if regroup else None)
    first = np.searchsorted(time[order], time[pools])
    drawn = first + draws[:, np.cumsum(event)[pools] - 1] * (len(time) - first)
    return np.vstack([pools, *order[drawn.astype(int)]])


def entries(*releases):
    """Several releases' members as one list of (row, person)."""
    lengths = np.concatenate([np.full(len(members), members.shape[1]) for members in releases])
    return np.repeat(np.arange(len(lengths)), lengths), np.concatenate([members.ravel() for members in releases])


def released_sums(values, members, steps):
    sums = values[members].sum(axis=1)
    rounded = np.where(steps > 0, np.round(sums / np.where(steps > 0, steps, 1)) * steps, sums)
    return np.vectorize(lambda value: float(f"{value:.12g}"))(rounded)


def enumerated_share(values, members, sums, steps):
    """Try every group of different people against every row."""
    groups = np.array(list(combinations(range(len(values)), members.shape[1])))
    totals = values[groups].sum(axis=1)
    picked = 0
    for cases, released in zip(members, sums, strict=True):
        fitting = groups[~(np.abs(totals - released) > steps / 2 + 1e-11 * np.abs(released) + 1e-12).any(axis=1)]
        for case in cases:
            equals = np.flatnonzero(np.isclose(values, values[case], 1e-13, 1e-13)[:, ~np.isnan(released)].all(axis=1))
            picked += 2 * np.isin(fitting, equals if len(equals) < 6 else case).any(axis=1).sum() > len(fitting)
    return picked / members.size


def solved_with_fractions(row, person, known):
    """Gauss-Jordan elimination over the rationals. A person is determined if a reduced row holds them alone."""
    people = sorted(set(person) - set(known))
    pairs = list(zip(row, person, strict=True))
    waiting = [[Fraction(pairs.count((label, who))) for who in people] for label in set(row)]
    reduced = []
    for column in range(len(people)):
        if pivot := next((line for line in waiting if line[column]), None):
            waiting, reduced = (
                [[a - line[column] / pivot[column] * b for a, b in zip(line, pivot, strict=True)] for line in lines]
                for lines in (waiting, reduced)
            )
            reduced.append(pivot)
    held = ([who for who, weight in zip(people, line, strict=True) if weight] for line in reduced)
    return sorted(alone[0] for alone in held if len(alone) == 1)
