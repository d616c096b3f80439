"""Estimates as text, with as many digits as their precision deserves."""

import math

from estimators.core.results import Z_95

LARGEST_PLAIN = 1e5
BEYOND = "beyond range"


def hazard_ratio(coef: float, se: float) -> str:
    """The ratio and its 95% interval: 4.87 (4.09–5.80)."""
    return ratio_between(coef, coef - Z_95 * se, coef + Z_95 * se) if math.isfinite(coef + se) else BEYOND


def ratio_between(coef: float, lower: float, upper: float) -> str:
    """The same, from the logarithms of the ratio and of its limits."""
    if not -700 <= lower < upper <= 700:
        return BEYOND
    ratio, low, high = map(math.exp, (coef, lower, upper))
    if high >= LARGEST_PLAIN or low < 1 / LARGEST_PLAIN:
        return f"{ratio:.3g} ({low:.3g} to {high:.3g})"
    places = min(max(2, 1 - math.floor(math.log10(high - low))), 12)
    return f"{ratio:.{places}f} ({low:.{places}f}–{high:.{places}f})"


def log_ratio(coef: float, se: float) -> str:
    """The coefficient and its error, precisely enough to check against another program."""
    places = min(max(4, 2 - math.floor(math.log10(se))), 14) if math.isfinite(se) and se > 0 else 4
    return f"{coef:.{places}f} ({se:.{places}f})"
