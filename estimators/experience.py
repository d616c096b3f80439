"""A site's events and numbers at risk, in a form that several sites can add together."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from estimators.arrays import Bools, Floats
from estimators.curves import Curve


@dataclass(frozen=True)
class Experience:
    """`weight` events at each `time`, among `at_risk(t)` people. Nothing is known after `end`."""

    time: Floats
    weight: Floats
    at_risk: Callable[[Floats], Floats]
    end: float


def row_experience(time: Floats, event: Bools, entry: Floats | None, weights: Floats | None = None) -> Experience:
    """The experience of people seen one by one, each standing for `weights` people of the cohort."""
    weight = np.ones(len(time)) if weights is None else weights

    def from_then_on(times: Floats, at: Floats) -> Floats:
        order = np.argsort(times)
        return np.append(np.cumsum(weight[order][::-1])[::-1], 0.0)[np.searchsorted(times[order], at)]

    def at_risk(at: Floats) -> Floats:
        return from_then_on(time, at) - (0.0 if entry is None else from_then_on(entry, at))

    return Experience(time[event], weight[event], at_risk, float(time.max()))


def product_limit(sites: Sequence[Experience]) -> Curve:
    """The product-limit curve of the sites' events and risk sets added together."""
    end = max(site.end for site in sites)
    known = [site.time <= site.end for site in sites]
    moments = np.concatenate([*(site.time[kept] for site, kept in zip(sites, known, strict=True)), [end]])
    weights = np.concatenate([*(site.weight[kept] for site, kept in zip(sites, known, strict=True)), [0.0]])
    time, index = np.unique(moments, return_inverse=True)
    events = np.bincount(index, weights)
    at_risk = np.sum([np.where(time <= site.end, site.at_risk(time), 0.0) for site in sites], axis=0)
    hazard = np.divide(events, np.maximum(at_risk, events), out=np.zeros(len(time)), where=events > 0)
    return Curve(time, np.cumprod(1 - hazard))
