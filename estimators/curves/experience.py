"""A site's events and numbers at risk, in a form that several sites can add together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimators.core.arrays import Bools, Floats
from estimators.curves.curve import Curve


@dataclass(frozen=True)
class Experience:
    """`weight` events at each `time`, among `at_risk(t)` people.

    The site's data supports a curve of its own up to `end`. Later values are rougher: they keep its people in a joint
    curve while another site's goes on, and carry its own on to `horizon` if that is asked for.
    """

    time: Floats
    weight: Floats
    at_risk: Callable[[Floats], Floats]
    end: float
    horizon: float = 0.0

    def from_first_event(self) -> "Experience":
        """With nobody at risk before it."""
        first = self.time.min()
        return replace(self, at_risk=lambda at: np.where(at >= first, self.at_risk(at), 0.0))


def row_experience(time: Floats, event: Bools, entry: Floats | None, weights: Floats | None = None) -> Experience:
    """The experience of people seen one by one, each standing for `weights` people of the cohort."""
    weight = np.ones(len(time)) if weights is None else weights

    def from_then_on(times: Floats, at: Floats) -> Floats:
        order = np.argsort(times)
        return np.append(np.cumsum(weight[order][::-1])[::-1], 0.0)[np.searchsorted(times[order], at)]

    def at_risk(at: Floats) -> Floats:
        return from_then_on(time, at) - (0.0 if entry is None else from_then_on(entry, at))

    return Experience(time[event], weight[event], at_risk, float(time.max()))


def product_limit(sites: Sequence[Experience], extrapolate: bool = False) -> Curve:
    """The product-limit curve of the sites' events and risk sets added together."""
    end = max(max(site.end, site.horizon * extrapolate) for site in sites)
    moments = np.concatenate([*(site.time for site in sites), [end]])
    weights = np.concatenate([*(site.weight for site in sites), [0.0]])
    time, index = np.unique(moments[moments <= end], return_inverse=True)
    events = np.bincount(index, weights[moments <= end])
    at_risk = np.sum([site.at_risk(time) for site in sites], axis=0)
    hazard = np.divide(events, np.maximum(at_risk, events), out=np.zeros(len(time)), where=events > 0)
    return Curve(time, np.cumprod(1 - hazard))
