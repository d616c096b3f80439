"""The study's terms, and what each site's terms are in them, where sites under one protocol lack some levels.

A site with no stage 1 compares stage 3 with stage 2, so its coefficient is the study's stage[3] less its stage[2].
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from estimators.core.arrays import Floats
from estimators.core.errors import InputError
from estimators.core.results import Fit
from estimators.models.combining import inverse_variance
from release.recipient.received import Received
from release.report.codebook import Following

Parts = tuple[tuple[str, str | None], ...]


@dataclass(frozen=True)
class Alignment:
    """`maps` has a matrix for each release, which turns the study's coefficients into that release's."""

    names: tuple[str, ...]
    maps: tuple[Floats, ...]

    def comparable(self, place: int, fit: Fit) -> Fit:
        """Those of a release's coefficients that are the study's own, in the study's order."""
        own = self.maps[place]
        terms, rows = np.nonzero((own * (np.abs(own).sum(axis=1, keepdims=True) == 1) == 1).T)
        return Fit(tuple(self.names[term] for term in terms), fit.coef[rows], fit.covariance[np.ix_(rows, rows)])

    def as_one(self, places: Sequence[int], fits: Sequence[Fit]) -> tuple[Fit, Floats]:
        """One fit and one map for several releases of a site, in as many terms as they can tell apart."""
        if len(places) == 1:
            return fits[0], self.maps[places[0]]
        stacked = np.concatenate([self.maps[place] for place in places])
        basis = np.linalg.svd(stacked)[2][: np.linalg.matrix_rank(stacked)]
        return inverse_variance(fits, [self.maps[place] @ basis.T for place in places], ()), basis


def align(releases: Sequence[Received]) -> Alignment:
    following = [one.codebook.protocol for one in releases if one.codebook.protocol]
    if len(following) < len(releases):
        names = releases[0].codebook.plan.terms
        return Alignment(names, tuple(np.equal.outer(one.codebook.plan.terms, names) * 1.0 for one in releases))
    terms = _study_terms(following)
    maps = []
    for release, site in zip(releases, following, strict=True):
        own = {site.parts[name]: row for row, name in enumerate(release.codebook.plan.terms)}
        maps.append(matrix := np.zeros((len(own), len(terms))))
        for column, term in enumerate(terms):
            for row, sign in _at_site(term, own, site.present, release).items():
                matrix[row, column] = sign
    if np.linalg.matrix_rank(np.concatenate(maps)) < len(terms):
        raise InputError("The sites share too few levels for all of them to be compared. Analyse the sites apart.")
    return Alignment(tuple(map(_name, terms)), tuple(maps))


def _study_terms(sites: Sequence[Following]) -> list[Parts]:
    levels = sites[0].levels
    first = {name: min((site.present[name][0] for site in sites), key=levels[name].index) for name in levels}
    found: dict[Parts, None] = {}
    for site in sorted(sites, key=lambda one: -len(one.parts)):
        # The site's own reference has a term in the study, unless it is the study's reference too.
        unlike = {name: own[0] for name, own in site.present.items() if name in first and own[0] != first[name]}
        for parts in site.parts.values():
            choices = [[(name, level), *([(name, unlike[name])] if name in unlike else [])] for name, level in parts]
            found |= dict.fromkeys(product(*choices))
    groups = list(dict.fromkeys(tuple(name for name, _ in parts) for parts in found))

    def place(parts: Parts) -> tuple[int, ...]:
        order = (levels[name].index(str(level)) for name, level in parts[::-1] if name in levels)
        return groups.index(tuple(name for name, _ in parts)), *list(order)[::-1]

    return sorted(found, key=place)


def _at_site(
    term: Parts, own: Mapping[Parts, int], present: Mapping[str, Sequence[str]], release: Received
) -> Counter[int]:
    """A study's term as a signed sum of the site's. Being in the reference level is 1 less being in any other."""
    if not term or any(name in present and level not in present[name] for name, level in term):
        return Counter()
    if same := [row for parts, row in own.items() if set(parts) == set(term)]:
        return Counter(same)
    for place, (name, level) in enumerate(term):
        if name in present and level == present[name][0]:
            before, after = term[:place], term[place + 1 :]
            total = _at_site((*before, *after), own, present, release)
            for other in present[name][1:]:
                total.subtract(_at_site((*before, (name, other), *after), own, present, release))
            return total
    if {name for name, _ in term} <= set(release.codebook.plan.design.matched_on):
        return Counter()
    raise InputError(f"{release.folder} has nothing that stands for the term {_name(term)}. Analyse it apart.")


def _name(parts: Parts) -> str:
    return ":".join(label if level is None else f"{label}[{level}]" for label, level in parts)
