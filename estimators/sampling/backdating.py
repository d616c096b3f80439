"""When events came, given their late times and the numbers still followed after each of those times.

Taking off the mean shift smears a steep fall over the noise's whole range. The counts are true, though, and an event
can only have come when somebody left the cohort.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from estimators.core.arrays import Floats

GUESSES = 16  # For each time, at equally likely shifts.
CROWDING = 2  # Exits beyond this many times the events about then are taken for censoring.
LEAST_WEIGHT = 1e-6


def shift_at(chance: Floats, least: float, width: float, spread: Floats | float) -> Floats:
    """Quantiles of the noise: the least shift, plus a half-normal that is cut at `width`."""
    return np.asarray(least + spread * ndtri(0.5 + chance * (ndtr(width / spread) - 0.5)))


def backdated(released: Floats, followed: Floats, shift: tuple[float, float], events_each: float) -> Floats:
    """Times in the order of the released ones, spread as the true ones probably were. Nobody may enter late."""
    (least, most), count, order = shift, len(released), np.argsort(released, kind="stable")
    late, width = released[order], most - least
    shifts = shift_at((np.arange(GUESSES) + 0.5) / GUESSES, least, width, width / 2)
    guesses = (late[:, None] - shifts).ravel()
    rank = np.argsort(guesses, kind="stable")
    when, whose = guesses[rank], rank // GUESSES

    near, wide, sizes = width / GUESSES / 2, width / 4, np.sort(followed)[::-1]
    exits = (np.interp(when - near, late, sizes) - np.interp(when + near, late, sizes)) / (2 * near)
    about_then = np.searchsorted(when, when + wide) - np.searchsorted(when, when - wide)
    most_exits = CROWDING * events_each * about_then / GUESSES / (2 * wide)
    likely = np.where(when - near < late[0], most_exits, np.minimum(exits, most_exits))
    weight = likely * (when >= 0) + LEAST_WEIGHT * most_exits
    weight /= np.bincount(whose, weight)[whose]

    # Each time is the mean of its own share of all the guesses.
    so_far, total = (np.append(0, np.cumsum(one)) for one in (weight, weight * np.maximum(when, 0)))
    times = np.empty(count)
    times[order] = np.diff(np.interp(np.arange(count + 1), so_far, total))
    return times
