"""The sites' own estimates, combined term by term."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from estimators.core.arrays import Floats
from estimators.core.results import Fit
from estimators.models.random_effects import Combined, RandomEffects, cochran, fixed_effects, random_effects


@dataclass(frozen=True, eq=False)
class Term:
    """One term, at those `sites` that estimate it."""

    name: str
    sites: tuple[str, ...]
    coef: Floats
    se: Floats

    @cached_property
    def fixed(self) -> Combined:
        return fixed_effects(self.coef, self.se)

    @cached_property
    def random(self) -> RandomEffects:
        return random_effects(self.coef, self.se)

    @cached_property
    def q(self) -> tuple[float, float]:
        return cochran(self.coef, self.se)

    @property
    def each(self) -> list[Combined]:
        return [fixed_effects(self.coef[[place]], self.se[[place]]) for place in range(len(self.sites))]

    def without(self, place: int) -> "Term":
        others = (*self.sites[:place], *self.sites[place + 1 :])
        return Term(self.name, others, np.delete(self.coef, place), np.delete(self.se, place))

    @cached_property
    def left_out(self) -> dict[str, "Term"]:
        return {site: self.without(place) for place, site in enumerate(self.sites) if len(self.sites) > 1}


def by_term(names: Sequence[str], sites: Sequence[str], fits: Sequence[Fit]) -> tuple[Term, ...]:
    """Fits that share a site's label are of disjoint time at that site, and are first made into one."""
    terms = []
    for name in names:
        found: dict[str, list[tuple[float, float]]] = {}
        for site, fit in zip(sites, fits, strict=True):
            if name in fit.names:
                found.setdefault(site, []).append((fit.coef[at := fit.names.index(name)], fit.se[at]))
        if joined := [fixed_effects(*np.array(parts).T) for parts in found.values()]:
            terms.append(Term(name, tuple(found), *np.array([(one.coef, one.se) for one in joined]).T))
    return tuple(terms)


def document(terms: Sequence[Term]) -> dict[str, Any]:
    return {
        "fixed": {term.name: _combined(term.fixed) for term in terms},
        "random": {term.name: _combined(term.random) for term in terms},
        "heterogeneity": {
            term.name: {"statistic": term.q[0], "df": len(term.sites) - 1, "p": term.q[1]} for term in terms
        },
        "by_site": {
            term.name: {
                site: {"coef": float(coef), "se": float(se)}
                for site, coef, se in zip(term.sites, term.coef, term.se, strict=True)
            }
            for term in terms
        },
        "leave_one_out": {
            term.name: {
                site: {"fixed": _combined(rest.fixed), "random": _combined(rest.random)}
                for site, rest in term.left_out.items()
            }
            for term in terms
        },
    }


def _combined(one: Combined) -> dict[str, Any]:
    """Limits are of the hazard ratio, as under `terms`."""
    own = {key: value for key, value in vars(one).items() if key != "weights"}
    own |= {"hazard_ratio": _ratio(one.coef), "lower": _ratio(one.lower), "upper": _ratio(one.upper)}
    return own | ({"prediction": list(map(_ratio, own["prediction"]))} if own.get("prediction") else {})


def _ratio(coef: float) -> float:
    return float(np.exp(min(coef, 700)))
