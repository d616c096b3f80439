"""The recipient's side: verify each release, check that they belong together, and analyse them as one."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import combinations
from pathlib import Path
from typing import Any, Literal

import numpy as np

from audit.extracts.base import Extract
from audit.extracts.kinds import parse_extract
from audit.extracts.pooled import PooledExtract
from audit.findings import CannotJudge
from audit.policy.design import CaseCohort
from estimators.core.errors import InputError
from estimators.core.results import Fit
from estimators.curves.curve import Curve, early_zero
from estimators.curves.experience import product_limit
from estimators.models.clogit import fit_clogit
from estimators.models.combining import heterogeneity, inverse_variance
from estimators.sampling.pooled_curve import algorithm_1
from release.recipient.verify import verify_release
from release.report.codebook import CODEBOOK, EXTRACT, Codebook, read_codebook
from release.site.certificates import Anchor

CurveMethod = Literal["product-limit", "algorithm-1"]


class NotVerified(Exception):
    """A release's signatures or files are not as they should be, so it is not analysed."""


@dataclass(frozen=True)
class Received:
    folder: Path
    codebook: Codebook
    extract: Extract
    notes: tuple[str, ...] = ()
    accepted: Mapping[str, str] | None = None  # why it is used although a signer's certificate has expired

    @property
    def plan_facts(self) -> dict[str, Any]:
        """What must agree before two sites' estimates mean the same thing."""
        plan = self.codebook.plan
        subdistribution = isinstance(plan.design, CaseCohort) and plan.design.model == "fine-gray"
        modelled = {
            name: levels for name, levels in plan.levels.items() if any(f"{name}[" in one for one in plan.terms)
        }
        return {
            **{f"levels of {name}": ", ".join([levels[0], *sorted(levels[1:])]) for name, levels in modelled.items()},
            "terms": ", ".join(sorted(plan.terms)),
            "time unit": plan.time_unit,
            "model": "Fine-Gray" if subdistribution else "Cox",
            **{f"unit of {name}": unit for name, unit in plan.units.items()},
        }


@dataclass(frozen=True)
class Analysis:
    """`fit` is every site together, and `by_site` each one alone. `curve` is None where no times were released."""

    releases: tuple[Received, ...]
    fit: Fit
    by_site: tuple[Fit, ...]
    combined_by: str
    curve: Curve | None
    site_curves: tuple[Curve | None, ...]
    until: float | None
    notes: tuple[str, ...]

    def to_dict(self) -> dict[str, Any]:
        """The document that `--json` prints."""
        sites = [
            {"site": one.codebook.site, "release_id": one.codebook.release_id, "design": one.codebook.plan.design.kind}
            | {"terms": _terms(fit)}
            for one, fit in zip(self.releases, self.by_site, strict=True)
        ]
        accepted = [dict(one.accepted) for one in self.releases if one.accepted]
        return {
            "verified": not accepted,
            "accepted_expired": accepted,
            "terms": _terms(self.fit),
            "combined_by": self.combined_by,
            "sites": sites,
            "heterogeneity": self._heterogeneity(),
            "time_unit": self.releases[0].codebook.plan.time_unit,
            "curve": self._curve(),
            "notes": [*self.notes],
        }

    def _heterogeneity(self) -> dict[str, Any] | None:
        if len(self.by_site) < 2:
            return None
        terms = {name: asdict(heterogeneity(self.by_site, [index])) for index, name in enumerate(self.fit.names)}
        return asdict(heterogeneity(self.by_site, range(len(terms)))) | {"terms": terms}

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
    releases = tuple(_receive(folder, anchors, accept_expired) for folder in folders)
    for pair in combinations(releases, 2):
        _check_together(*pair)
    names = releases[0].codebook.plan.terms
    by_site = tuple(_in_order(one.extract.fit(), names) for one in releases)
    curves = tuple(_curve([one], curve, seed) for one in releases)
    whole = _curve([one for one, own in zip(releases, curves, strict=True) if own is not None], curve, seed)
    notes = [note for one in releases for note in one.notes]
    notes += [
        f"{one.folder} has no times, so it adds nothing to the curve."
        for one, own in zip(releases, curves, strict=True)
        if own is None
    ]
    for one, own in zip(releases, curves, strict=True):
        if own and whole and curve == "product-limit" and (end := one.extract.experience().end) < 0.9 * whole.time[-1]:
            notes.append(f"{one.folder} has few times after {end:.4g}, so from there its part of the curve is rough.")
    if len({one.codebook.plan.where for one in releases}) > 1:
        notes.append("The releases have different filters. Check that they cover the same kind of people.")
    if whole is not None and (why := early_zero(whole, float(whole.time[-1]))):
        notes.append(f"The curve {why}, and the median and restricted mean rest on it.")
    if len({one.codebook.plan.time_origin for one in releases}) > 1:
        notes.append("The releases describe their time origins differently. Check that they are the same.")
    if len({one.codebook.site for one in releases}) < len(releases):
        notes.append("Several releases come from one site. They are taken to be of different people.")
    if whole is not None and until is not None and not 0 < until <= whole.time[-1]:
        raise InputError(f"--until must be above 0 and at most {whole.time[-1]:g}, where the curve ends.")
    until = None if whole is None else until or float(whole.time[-1])
    return Analysis(releases, *_combine(releases, by_site), whole, curves, until, tuple(notes))


def _receive(folder: Path, anchors: Sequence[Anchor], reason: str | None) -> Received:
    verification, accepted = verify_release(folder, anchors), None
    if is_excused := bool(reason and reason.strip() and not verification.verified):
        verification = verify_release(folder, anchors, despite_expiry=True)
    if not verification.verified:
        raise NotVerified(f"{folder} is not verified, so it is not analysed. {' '.join(verification.problems)}")
    codebook = read_codebook(verification.files.get(CODEBOOK, b""), str(folder))
    notes = [f"{folder}: {note}" for note in verification.notes]
    if is_excused:
        accepted = {"release_id": codebook.release_id, "expired": str(verification.expires), "reason": str(reason)}
        notes.append(
            f"{folder} matches its signatures, but a certificate expired on {verification.expires}, and nothing "
            f"proves that it was signed before then. It was used for this reason: {reason}"
        )
    return Received(folder, codebook, parse_extract(codebook.plan, verification.files[EXTRACT]), tuple(notes), accepted)


def _check_together(one: Received, other: Received) -> None:
    if one.codebook.release_id == other.codebook.release_id or one.codebook.cohort == other.codebook.cohort:
        raise InputError(
            f"{one.folder} and {other.folder} are of the same people, who would count twice. Give only one."
        )
    for fact, own in one.plan_facts.items():
        if (theirs := other.plan_facts.get(fact, own)) != own:
            raise InputError(
                f"{one.folder} and {other.folder} differ in the {fact}: {own} against {theirs}. "
                "Analyse them apart, or ask the sites for the same request."
            )


def _combine(releases: Sequence[Received], by_site: tuple[Fit, ...]) -> tuple[Fit, tuple[Fit, ...], str]:
    if len(releases) == 1:
        return by_site[0], by_site, "one site"
    parts, names, first = [], by_site[0].names, 0
    for one in releases:
        if (rows := one.extract.matched_rows()) is None:
            return inverse_variance(by_site), by_site, "inverse-variance weights"
        sets, is_case, x = rows
        parts.append((sets + first, is_case, x[:, [one.codebook.plan.terms.index(name) for name in names]]))
        first += int(sets.max()) + 1
    sets, is_case, x = (np.concatenate(part) for part in zip(*parts, strict=True))
    return fit_clogit(sets, is_case, x, names), by_site, "one conditional likelihood"


def _curve(releases: Sequence[Received], method: CurveMethod, seed: int) -> Curve | None:
    pooled = [one.extract for one in releases if isinstance(one.extract, PooledExtract)]
    if method not in ("product-limit", "algorithm-1") or (method == "algorithm-1" and len(pooled) < len(releases)):
        raise InputError("The curve's method is product-limit or, for pooled releases only, algorithm-1.")
    if not releases:
        return None
    try:
        if method == "algorithm-1":
            return algorithm_1([extract.pool_times() for extract in pooled], np.random.default_rng(seed))
        return product_limit([one.extract.experience() for one in releases], extrapolate=True)
    except CannotJudge:
        return None


def _in_order(fit: Fit, names: tuple[str, ...]) -> Fit:
    order = [fit.names.index(name) for name in names]
    return Fit(names, fit.coef[order], fit.covariance[np.ix_(order, order)])


def _terms(fit: Fit) -> dict[str, dict[str, float]]:
    with np.errstate(over="ignore"):
        ratio, lower, upper = np.exp([fit.coef, *fit.interval])
    columns = {"coef": fit.coef, "se": fit.se, "hazard_ratio": ratio, "lower": lower, "upper": upper, "p": fit.p}
    return {
        name: {key: float(values[index]) for key, values in columns.items()} for index, name in enumerate(fit.names)
    }
