"""The survival curve of each release, and of all together, in one unit of time."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from audit.extracts.pooled import PooledExtract
from audit.policy.declared import TimeUnit
from estimators.core.errors import InputError
from estimators.curves.curve import Curve, early_zero
from estimators.curves.experience import product_limit
from estimators.sampling.pooled_curve import PoolTimes, algorithm_1
from release.recipient.received import Received

CurveMethod = Literal["product-limit", "algorithm-1"]


def joint_curves(
    releases: Sequence[Received], unit: TimeUnit, method: CurveMethod, seed: int
) -> tuple[Curve | None, tuple[Curve | None, ...], list[str]]:
    """The joint curve, each release's, and notes on them."""
    if method not in ("product-limit", "algorithm-1"):
        raise InputError("The curve's method is product-limit or algorithm-1.")
    timed = {place: own for place, one in enumerate(releases) if (own := one.experience(unit))}

    def curve(places: Sequence[int]) -> Curve:
        if method == "algorithm-1":
            return algorithm_1([_pool_times(releases[place], unit) for place in places], np.random.default_rng(seed))
        return product_limit([timed[place] for place in places], extrapolate=True)

    whole, notes = curve(list(timed)) if timed else None, []
    followed = {release_id for one in releases for release_id in one.codebook.plan.follows}
    for place, one in enumerate(releases):
        if whole is None or place not in timed:
            notes.append(f"{one.folder} has no times, so it adds nothing to the curve.")
            continue
        if one.codebook.plan.time_unit != unit:
            notes.append(f"{one.folder} has times in {one.codebook.plan.time_unit}, which were converted to {unit}.")
        end, is_latest = timed[place].end, one.codebook.release_id not in followed
        if method == "product-limit" and is_latest and end < 0.9 * whole.time[-1]:
            notes.append(f"{one.folder} has few times after {end:.4g}, so from there its part of the curve is rough.")
    if whole is not None and (why := early_zero(whole, float(whole.time[-1]))):
        notes.append(f"The curve {why}, and the median and restricted mean rest on it.")
    return whole, tuple(curve([place]) if place in timed else None for place in range(len(releases))), notes


def _pool_times(release: Received, unit: TimeUnit) -> PoolTimes:
    if not isinstance(release.extract, PooledExtract):
        raise InputError("The curve's method is product-limit or, for pooled releases only, algorithm-1.")
    if release.codebook.plan.follows:
        raise InputError(f"{release.folder} follows another release, which algorithm-1 cannot use. Leave out --curve.")
    own, scale = release.extract.pool_times(), release.scale(unit)
    counted_at = None if own.counted_at is None else own.counted_at * scale
    return replace(own, time=own.time * scale, last=own.last * scale, counted_at=counted_at)
