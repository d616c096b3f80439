"""A verified release, and the checks that several belong together."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from audit.extracts.base import Extract
from audit.extracts.kinds import parse_extract
from audit.findings import CannotJudge
from audit.policy.declared import DAYS, TimeUnit
from audit.policy.design import CaseCohort
from estimators.core.errors import FitError, InputError
from estimators.core.results import Fit
from estimators.curves.experience import Experience
from release.recipient.verify import Signer, verify_release
from release.report.codebook import CODEBOOK, EXTRACT, Codebook, read_codebook
from release.site.certificates import Anchor


class NotVerified(Exception):
    """A release's signatures or files are not as they should be, so it is not analysed."""


@dataclass(frozen=True)
class Received:
    folder: Path
    codebook: Codebook
    extract: Extract
    notes: tuple[str, ...] = ()
    accepted: Mapping[str, str] | None = None  # why it is used although a signer's certificate has expired
    signers: tuple[Signer, ...] = ()
    title: str = ""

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
            "model": "Fine-Gray" if subdistribution else "Cox",
            **{f"unit of {name}": unit for name, unit in plan.units.items()},
        }

    @property
    def series(self) -> tuple[str, ...]:
        """The releases that it follows, and then itself."""
        return *self.codebook.plan.follows, self.codebook.release_id

    @cached_property
    def fit(self) -> Fit:
        try:
            return self.extract.fit()
        except FitError as error:
            raise FitError(f"{self.folder}: {error}") from error

    @property
    def has_own(self) -> bool:
        return self.codebook.own is not None or self.extract.is_own_estimate

    @cached_property
    def own(self) -> Fit:
        """The site's estimate from its whole cohort. Where that did not leave, the extract's stands in."""
        if (own := self.codebook.own) is None or self.extract.is_own_estimate:
            return self.fit
        coef, se = np.array([(own[name].coef, own[name].se) for name in self.fit.names]).T
        return Fit(self.fit.names, coef, np.diag(se**2))

    def scale(self, unit: TimeUnit) -> float:
        return DAYS[self.codebook.plan.time_unit] / DAYS[unit]

    def experience(self, unit: TimeUnit) -> Experience | None:
        """With its times in `unit`. None where none were released."""
        try:
            own = self.extract.experience()
        except CannotJudge:
            return None
        if self.codebook.plan.follows:  # Where all enter together, nobody is at risk here before its first time.
            own = own.from_first_event()
        if (scale := self.scale(unit)) == 1:
            return own
        back = (1 - 1e-12) / scale  # Rounding must not carry a time past the people who left at it.
        return Experience(
            own.time * scale, own.weight, lambda at: own.at_risk(at * back), own.end * scale, own.horizon * scale
        )


def receive(folder: Path, anchors: Sequence[Anchor], reason: str | None) -> Received:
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
    extract = parse_extract(codebook.plan, verification.files[EXTRACT])
    title = str(json.loads(verification.files[CODEBOOK]).get("title", ""))
    return Received(folder, codebook, extract, tuple(notes), accepted, verification.signers, title)


def check_together(releases: Sequence[Received]) -> None:
    """Each release is held to the first that states a fact, so the work grows in step with their number."""
    people: dict[str, Received] = {}
    facts: dict[str, tuple[Received, str]] = {}
    sequels: dict[str, tuple[Received, str]] = {}
    all_follow_one = all(one.codebook.protocol for one in releases)
    for one in releases:
        for mark in one.codebook.release_id, one.codebook.cohort:
            if (other := people.setdefault(mark, one)) is not one:
                raise InputError(
                    f"{other.folder} and {one.folder} are of the same people, who would count twice. Give only one."
                )
        for earlier, later in pairwise(one.series):
            other, theirs = sequels.setdefault(earlier, (one, later))
            if theirs != later:
                raise InputError(
                    f"{other.folder} and {one.folder} each go on from {earlier} in their own way, so the same time at "
                    "risk would count twice. Give only one."
                )
        stated = one.plan_facts
        if all_follow_one:  # The protocol fixes the coding, and a site may lack a level.
            stated = {fact: value for fact, value in stated.items() if not fact.startswith(("levels of ", "terms"))}
        if protocol := one.codebook.protocol:
            stated = {"protocol": f"{protocol.label} ({protocol.sha256[:12]})"} | stated
        for fact, own in stated.items():
            other, theirs = facts.setdefault(fact, (one, own))
            if theirs != own:
                raise InputError(
                    f"{other.folder} and {one.folder} differ in the {fact}: {theirs} against {own}. "
                    "Analyse them apart, or ask the sites to follow one protocol."
                )
