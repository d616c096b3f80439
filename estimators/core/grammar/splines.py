"""Natural cubic splines with stated knots."""

from collections.abc import Sequence

import numpy as np

from estimators.core.arrays import Floats


def natural_spline(x: Floats, knots: Sequence[float]) -> Floats:
    """A column for each knot but one: the B-splines that are zero at the first knot and straight beyond both ends."""
    from scipy.interpolate import BSpline

    ends = np.array([knots[0], knots[-1]])
    padded = np.concatenate([ends[:1].repeat(3), knots, ends[1:].repeat(3)])
    basis = BSpline(padded, np.eye(len(knots) + 2)[:, 1:], 3)
    # The combinations with no curvature at either end. Householder's QR picks the same ones as R's ns().
    straight = np.linalg.qr(basis(ends, 2).T, mode="complete")[0][:, 2:]
    inside = np.clip(x, *ends)
    return np.asarray((basis(inside) + (x - inside)[:, None] * basis(inside, 1)) @ straight)
