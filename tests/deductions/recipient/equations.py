"""What sums give away to someone who also knows who is in each row."""

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.linalg import orth
from scipy.optimize import linprog


def _system(groups):
    person, names = pd.factorize(pd.Series([one for group in groups for one in group]))
    row = np.repeat(np.arange(len(groups)), [len(group) for group in groups])
    return sparse.csr_array((np.ones(len(row)), (row, person))), names


def solved(groups):
    """The people whose own value is some combination of the rows."""
    matrix, names = _system(groups)
    return set(names[(orth(matrix.toarray().T) ** 2).sum(axis=1) > 1 - 1e-8])


def forced(groups, counts):
    """Each person's flag, where every way to share out the rows' counts gives them the same.

    One linear programme finds a scaled solution that keeps as many people as it can clear of both 0 and 1.
    """
    matrix, names = _system(groups)
    size, eye = len(names), sparse.eye_array(len(names))
    ones, totals = np.ones((size, 1)), np.asarray(counts, float)[:, None]
    best = linprog(
        np.r_[np.zeros(size), -np.ones(size), 0],
        sparse.block_array([[-eye, eye, None], [eye, eye, -ones]]),
        np.zeros(2 * size),
        sparse.hstack([matrix, sparse.csr_array(matrix.shape), -totals]),
        np.zeros(len(groups)),
        [(0, None)] * size + [(0, 1)] * size + [(1, None)],
    ).x
    stuck = best[size:-1] < 0.5
    return dict(zip(names[stuck], np.round(best[:size][stuck] / best[-1]).astype(int), strict=True))
