"""What pooled sums give away to someone who is not told who is in them."""

from itertools import combinations, combinations_with_replacement, product

import numpy as np
import pandas as pd


def _readings(sums):
    """Ways to strip the other members from a row: a constant, another column, or the low digits."""
    plain = [sums[name].to_numpy() for name in sums]
    mixed = [one - other for one, other in combinations(plain, 2)]
    packed = [np.floor(one / 10**place) for one in plain for place in range(2, 9) if np.abs(one).max() > 10**place]
    for values in plain + mixed + packed:
        values = np.round(values, 6)
        common, times = np.unique(values, return_counts=True)
        if times.max() > 0.02 * len(values):
            lone = np.abs(values - common[times.argmax()])
            yield from (np.round(lone * scale, 6) for scale in (1, 0.1, 10))
            yield np.round(lone)


def lone_members(folder, known, crowd=5):
    """(row, person) wherever a row spells out all that is known of someone, and few others share it."""
    rare = known[known.groupby(list(known.columns)).transform("size") < crowd]
    readings = np.column_stack([np.zeros(len(folder.rows)), *_readings(folder.sums)])
    values = np.round(rare.to_numpy(float), 6)
    named = []
    for row, read in enumerate(readings):
        named += [(row, person) for person in rare.index[np.isin(values, read[read > 0]).all(axis=1)]]
    return named


def members_values(folder, terms, possible):
    """Each row's values of one column, where only one set of `possible` values gives its `terms` (name: function)."""
    size = int(folder.rows.pool_size.max())
    groups = np.array(list(combinations_with_replacement(possible, size)), float)
    totals = np.column_stack([code(groups).sum(axis=1) for code in terms.values()])
    order = np.argsort(totals[:, 0])
    groups, totals, found = groups[order], totals[order], {}
    for row, seen in enumerate(folder.rows[list(terms)].to_numpy()):
        slack = 1e-9 * np.abs(seen) + [folder.design["round"].get(term, 0) / 2 for term in terms]
        near = slice(*np.searchsorted(totals[:, 0], [seen[0] - slack[0], seen[0] + slack[0] + 1e-12]))
        fits = groups[near][(np.abs(totals[near] - seen) <= slack).all(axis=1)]
        if len(fits) == 1:
            found[row] = tuple(fits[0])
    return found


def picked_out(folder, known, alike=None):
    """(row, person) for each who is in more than half of the fours that fit a case row.

    `known` holds everyone's terms, in whole numbers. Fours are found as two pairs that add up. People with one
    label in `alike` are taken together.
    """
    steps = [folder.design["round"].get(term, 0) for term in known]
    values = known.to_numpy(np.int64)
    place = np.cumprod([1, *(8 * np.abs(values).max(axis=0)[:-1] + 64)])
    first, second = np.triu_indices(len(values), 1)
    pairs = (values[first] + values[second]) @ place
    order = np.argsort(pairs)
    first, second, pairs = first[order], second[order], pairs[order]
    offsets = np.array(list(product(*(range(-int(step // 2), int(step // 2) + 1) for step in steps)))) @ place
    named, label = [], np.arange(len(values)) if alike is None else np.asarray(alike)
    for row, seen in zip(folder.cases.index, folder.cases[list(known)].to_numpy(np.int64) @ place, strict=True):
        fours = np.concatenate([_fours(first, second, pairs, seen + offset) for offset in offsets])
        share = np.bincount(label[fours].ravel(), minlength=len(values))[label] / max(len(fours), 1)
        named += [(row, person) for person in known.index[share > 0.5]]
    return named


def _fours(first, second, pairs, total):
    low = np.searchsorted(pairs, total - pairs)
    count = np.searchsorted(pairs, total - pairs, "right") - low
    one = np.repeat(np.arange(len(pairs)), count)
    other = np.arange(len(one)) - np.repeat(np.cumsum(count) - count - low, count)
    once = second[one] < first[other]
    one, other = one[once], other[once]
    return np.column_stack([first[one], second[one], first[other], second[other]])


def vanished_rows(earlier, later):
    """The earlier rows that the later folder lacks. They hold whoever has left the cohort since."""
    keys = ["pool_id", "slot"] if "slot" in earlier.rows else ["time", "event"]
    kept = pd.MultiIndex.from_frame(earlier.rows[keys]).isin(pd.MultiIndex.from_frame(later.rows[keys]))
    return earlier.rows[~kept]
