"""The recipient's side: verify each release, check that they belong together, and analyse them as one."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from audit.findings import listed
from audit.policy.declared import TimeUnit
from estimators.core.errors import InputError
from estimators.core.results import Fit
from estimators.curves.curve import Curve
from estimators.models.clogit import fit_clogit
from estimators.models.combining import heterogeneity, inverse_variance
from release.recipient import own_estimates
from release.recipient.alignment import Alignment, align
from release.recipient.curves import CurveMethod, joint_curves
from release.recipient.disagreement import disagreements
from release.recipient.own_estimates import Term, by_term
from release.recipient.received import NotVerified, Received, check_together, receive
from release.site.certificates import Anchor

__all__ = ["Analysis", "CurveMethod", "NotVerified", "analyze"]


@dataclass(frozen=True)
class Analysis:
    """`fit` is every site together, and `by_site` each one alone. `curve` is None where no times were released.

    `labels` name each release's site, and `own` holds the sites' own estimates. `warnings` are among the `notes`.
    """

    releases: tuple[Received, ...]
    fit: Fit
    by_site: tuple[Fit, ...]
    combined_by: str
    curve: Curve | None
    site_curves: tuple[Curve | None, ...]
    until: float | None
    notes: tuple[str, ...]
    labels: tuple[str, ...] = ()
    own: tuple[Term, ...] = ()
    warnings: tuple[str, ...] = ()
    curve_method: CurveMethod = "product-limit"

    @property
    def release_labels(self) -> list[str]:
        """As `labels`, but different for each release."""
        uses, pairs = Counter(self.labels), zip(self.labels, self.releases, strict=True)
        return [label if uses[label] == 1 else f"{label}, {one.codebook.release_id}" for label, one in pairs]

    @property
    def time_unit(self) -> TimeUnit:
        return _time_unit(self.releases)

    def term_label(self, name: str) -> str:
        """The first label that a release gives the term."""
        return next((label for one in self.releases if (label := one.codebook.plan.label(name)) != name), name)

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        sites = [
            {"site": one.codebook.site, "release_id": one.codebook.release_id, "design": one.codebook.plan.design.kind}
            | {"terms": _terms(fit), "own_estimate": one.has_own, "follows": [*one.codebook.plan.follows]}
            for one, fit in zip(self.releases, self.by_site, strict=True)
        ]
        accepted = [dict(one.accepted) for one in self.releases if one.accepted]
        protocol = self.releases[0].codebook.protocol if all(one.codebook.protocol for one in self.releases) else None
        return {
            "verified": not accepted,
            "accepted_expired": accepted,
            "protocol": protocol and protocol.model_dump(include={"name", "version", "sha256"}),
            "terms": _terms(self.fit),
            "combined_by": self.combined_by,
            "sites": sites,
            "sites_own": own_estimates.document(self.own),
            "heterogeneity": self._heterogeneity(),
            "time_unit": self.time_unit,
            "curve": self._curve(),
            "warnings": [*self.warnings],
            "notes": [*self.notes],
        }

    def _heterogeneity(self) -> dict[str, Any] | None:
        if len(set(self.labels)) < 2:
            return None
        alignment, fits, maps = align(self.releases), [], []
        for label in dict.fromkeys(self.labels):
            places = [place for place, own in enumerate(self.labels) if own == label]
            fit, own_map = alignment.as_one(places, [self.releases[place].fit for place in places])
            fits.append(fit)
            maps.append(own_map)
        terms = {
            term.name: {"statistic": term.q[0], "df": len(term.sites) - 1, "p": term.q[1]}
            for term in by_term(self.fit.names, self.labels, self.by_site)
        }
        return asdict(heterogeneity(fits, maps)) | {"terms": terms}

    def _curve(self) -> dict[str, Any] | None:
        if self.curve is None or self.until is None:
            return None
        start = int(self.curve.time[0] > 0)
        return {
            "time": [0.0] * start + self.curve.time.tolist(),
            "survival": [1.0] * start + self.curve.survival.tolist(),
            "median": self.curve.median,
            "restricted_mean": self.curve.restricted_mean(self.until),
            "until": self.until,
        }


def analyze(
    folders: Sequence[Path],
    anchors: Sequence[Anchor],
    curve: CurveMethod = "product-limit",
    until: float | None = None,
    seed: int = 0,
    accept_expired: str | None = None,
) -> Analysis:
    """`until` is the restricted mean's horizon, and `seed` that of Algorithm 1's draws."""
    if not folders:
        raise InputError("Name at least one release folder.")
    releases = tuple(receive(folder, anchors, accept_expired) for folder in folders)
    check_together(releases)
    alignment, labels, unit = align(releases), site_labels(releases), _time_unit(releases)
    by_site = tuple(alignment.comparable(place, one.fit) for place, one in enumerate(releases))
    own = by_term(alignment.names, labels, [alignment.comparable(place, one.own) for place, one in enumerate(releases)])
    warnings = tuple(disagreements(own, [name for name in alignment.names if _can_have_a_unit(name)]))
    whole, curves, curve_notes = joint_curves(releases, unit, curve, seed)
    if whole is not None and until is not None and not 0 < until <= whole.time[-1]:
        raise InputError(f"--until must be above 0 and at most {whole.time[-1]:g}, where the curve ends.")
    until = None if whole is None else until or float(whole.time[-1])
    fit, combined_by = _combine(releases, alignment)
    notes = (*warnings, *curve_notes, *_notes(releases, labels, by_site, alignment.names))
    return Analysis(releases, fit, by_site, combined_by, whole, curves, until, notes, labels, own, warnings, curve)


def site_labels(releases: Sequence[Received]) -> tuple[str, ...]:
    """A release that follows another shares its label: they are one site, at different times."""
    roots = [one.series[0] for one in releases]
    firsts = {first: one.codebook.site for first, one in zip(roots, releases, strict=True)}
    uses = Counter(firsts.values())
    named = {
        first: site if uses[site] == 1 else f"{site} ({number})"
        for number, (first, site) in enumerate(firsts.items(), 1)
    }
    return tuple(named[first] for first in roots)


def _time_unit(releases: Sequence[Received]) -> TimeUnit:
    """The protocol's, or else the first release's."""
    return next((one for one in releases if one.codebook.protocol), releases[0]).codebook.plan.time_unit


def _can_have_a_unit(term: str) -> bool:
    return not term.endswith("]") or "]:" in term


def _combine(releases: Sequence[Received], alignment: Alignment) -> tuple[Fit, str]:
    if len(releases) == 1:
        return alignment.comparable(0, releases[0].fit), "one site"
    parts, first = [], 0
    for one, own_map in zip(releases, alignment.maps, strict=True):
        if (rows := one.extract.matched_rows()) is None:
            fits = [each.fit for each in releases]
            return inverse_variance(fits, alignment.maps, alignment.names), "inverse-variance weights"
        sets, is_case, x = rows
        parts.append((sets + first, is_case, x @ own_map))
        first += int(sets.max()) + 1
    sets, is_case, x = (np.concatenate(part) for part in zip(*parts, strict=True))
    return fit_clogit(sets, is_case, x, alignment.names), "one conditional likelihood"


def _notes(
    releases: Sequence[Received], labels: Sequence[str], by_site: Sequence[Fit], names: Sequence[str]
) -> Iterator[str]:
    given = {one.codebook.release_id for one in releases}
    for one, fit in zip(releases, by_site, strict=True):
        yield from one.notes
        if lacking := [release_id for release_id in one.codebook.plan.follows if release_id not in given]:
            yield (
                f"{one.folder} holds only the time at risk after {listed(lacking)}. Unless that is given too, the "
                "hazard ratios are of the later time, and the curve is of those who had no event before it."
            )
        if absent := [name for name in names if name not in fit.names]:
            yield f"{one.folder} lacks a level, so it has no estimate of its own for {listed(absent)}."
        if len(releases) > 1 and not one.has_own:
            yield f"{one.folder} does not carry the site's own estimate, so that from its extract stands in."
    if len({one.codebook.protocol is None for one in releases}) > 1:
        yield "Only some of the releases follow the protocol. Check the coding of the others."
    if len({one.codebook.plan.where for one in releases}) > 1:
        yield "The releases have different filters. Check that they cover the same kind of people."
    if len({one.codebook.plan.time_origin for one in releases}) > 1:
        yield "The releases describe their time origins differently. Check that they are the same."
    if len({one.codebook.site for one in releases}) < len(set(labels)):
        yield "Several releases come from one site. They are taken to be of different people."


def _terms(fit: Fit) -> dict[str, dict[str, float]]:
    with np.errstate(over="ignore"):
        ratio, lower, upper = np.exp([fit.coef, *fit.interval])
    columns = {"coef": fit.coef, "se": fit.se, "hazard_ratio": ratio, "lower": lower, "upper": upper, "p": fit.p}
    return {
        name: {key: float(values[index]) for key, values in columns.items()} for index, name in enumerate(fit.names)
    }
