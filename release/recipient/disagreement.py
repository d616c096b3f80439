"""Warnings, by term, where the sites disagree, and a guess at the cause where it looks like a slip in coding."""

from collections.abc import Collection, Iterator, Sequence

import numpy as np

from audit.findings import listed
from estimators.models.random_effects import cochran
from release.recipient.own_estimates import Term

DISAGREE = 0.01  # Cochran's p, below which there is a warning,
AGREE = 0.001  # and above which a proposed mend has worked. True effects differ a little too.
CLEAR = 2  # Standard errors from no effect.
LEAST_FACTOR = 2  # Pounds to kilograms is the smallest of the usual slips.
ODD_PRECISION = 6


def disagreements(terms: Sequence[Term], numeric: Collection[str]) -> Iterator[str]:
    """`numeric` are the terms that can have a unit."""
    for term in terms:
        if len(term.sites) < 2:
            continue
        if term.q[1] < DISAGREE:
            p = "< 0.0001" if term.q[1] < 1e-4 else f"= {term.q[1]:.2g}"
            cause = _reversed(term) or (term.name in numeric and _other_unit(term)) or _unexplained(term)
            yield f"The sites disagree on {term.name} (p {p}): {_extremes(term)}. {cause}"
        elif term.name in numeric and (odd := _odd_precision(term, terms)):
            yield odd


def _extremes(term: Term) -> str:
    low, high = (
        f"{np.exp(min(term.coef[at], 700)):.4g} at {term.sites[at]}" for at in (term.coef.argmin(), term.coef.argmax())
    )
    return f"its hazard ratio runs from {low} to {high}"


def _reversed(term: Term) -> str:
    clear = np.abs(term.coef) > CLEAR * term.se
    groups = [[term.sites[at] for at in np.flatnonzero(clear & side)] for side in (term.coef < 0, term.coef > 0)]
    if not all(groups) or cochran(np.abs(term.coef), term.se)[1] < AGREE:
        return ""
    fewer, more = sorted(groups, key=len)
    return (
        f"That looks like reversed coding: the effect at {listed(fewer)} is about as large as at {listed(more)}, "
        "and points the other way. Ask the sites what their codes mean before you use the combined figure."
    )


def _other_unit(term: Term) -> str:
    """Another unit multiplies an estimate and its error alike."""
    for place in sorted(range(len(term.sites)), key=lambda at: term.without(at).q[0]):
        rest, coef, se = term.without(place), term.coef[place], term.se[place]
        if coef * rest.fixed.coef <= 0 or abs(rest.fixed.coef) < CLEAR * rest.fixed.se or rest.q[1] < AGREE:
            continue
        size, noise = np.log(coef / rest.fixed.coef), np.log(se / np.median(rest.se))
        if abs(size) >= np.log(LEAST_FACTOR) and size * noise >= size**2 / 2 and abs(coef) > se:
            return (
                f"That looks like another unit: the log hazard ratio at {term.sites[place]} is about "
                f"{_factor(size)} elsewhere, and its standard error follows. "
                "Ask the sites for their units before you use the combined figure."
            )
    return ""


def _unexplained(term: Term) -> str:
    if len(term.sites) == 2:
        return "Check their definitions. If the difference is real, report the sites apart."
    odd = min(term.sites, key=lambda site: term.left_out[site].q[0])
    who = f"The others agree without {odd}. " if term.left_out[odd].q[1] >= DISAGREE else ""
    return f"{who}Check their definitions. If the difference is real, prefer the random-effects estimate."


def _odd_precision(term: Term, terms: Sequence[Term]) -> str:
    """A term with little effect agrees in any unit. Its error shows the unit, beside those of the site's others."""
    others = [dict(zip(one.sites, _relative(one), strict=True)) for one in terms if one is not term]
    gaps = {}
    for site, own in zip(term.sites, _relative(term), strict=True):
        usual = [one[site] for one in others if site in one and len(one) > 1]
        if usual and min(abs(own - one) for one in usual) > np.log(ODD_PRECISION):
            gaps[site] = float(own - np.median(usual))
    if not gaps:
        return ""
    site = max(gaps, key=lambda one: abs(gaps[one]))  # An odd site makes the others look a little odd too.
    return (
        f"{term.name} may be in another unit at {site}: for the site's size, its standard error is about "
        f"{_factor(gaps[site])} elsewhere."
    )


def _relative(term: Term) -> list[float]:
    """The log of each site's error over the others' median."""
    logs = np.log(term.se)
    return [float(logs[at] - np.median(np.delete(logs, at))) if len(logs) > 1 else 0.0 for at in range(len(logs))]


def _factor(log_ratio: float) -> str:
    times = f"{float(f'{np.exp(abs(log_ratio)):.2g}'):,g}"
    return f"{times} times that" if log_ratio > 0 else f"1/{times} of that"
