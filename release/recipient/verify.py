"""Verify a release: each aspect by itself, then one verdict."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import yaml

from release.recipient.folder import additions, alterations, litter_notes, received
from release.signing.manifest import POLICY, REPORT, SITE_FIELD, Edition, Manifest, role_field
from release.signing.signatures import Signature, Timing, examine
from release.site.certificates import Anchor, Kind, fingerprint, read_anchors
from release.site.location import ANCHOR, locate
from release.site.names import person


@dataclass(frozen=True)
class Check:
    name: str
    problems: tuple[str, ...]

    @classmethod
    def of(cls, name: str, problems: Iterable[str]) -> "Check":
        return cls(name, tuple(dict.fromkeys(problems)))

    @property
    def passed(self) -> bool:
        return not self.problems


@dataclass(frozen=True)
class Signer:
    """`role` is "site" for the site's own signature. `time` is the signer's claim, unless it is `timestamped`."""

    name: str
    role: str
    site: str
    anchor: str
    time: str | None
    timestamped: bool
    expires: str
    conditions: str | None = None


@dataclass(frozen=True)
class Verdict:
    checks: tuple[Check, ...]
    notes: tuple[str, ...] = field(default=(), kw_only=True)

    @property
    def verified(self) -> bool:
        return bool(self.checks) and not self.problems

    @property
    def problems(self) -> tuple[str, ...]:
        return tuple(problem for check in self.checks for problem in check.problems)

    def to_dict(self) -> dict[str, Any]:
        checks = [{**asdict(check), "passed": check.passed} for check in self.checks]
        return {"verified": self.verified, "problems": self.problems, "checks": checks, "notes": self.notes}


@dataclass(frozen=True)
class Verification(Verdict):
    """`files` holds the very bytes that were hashed, and is empty unless the release is verified."""

    signers: tuple[Signer, ...] = ()
    manifest: Manifest | None = None
    files: Mapping[str, bytes] = field(default_factory=dict, repr=False)

    @property
    def expires(self) -> str | None:
        """The last day on which it verifies, unless every signature is timestamped."""
        return min((one.expires for one in self.signers if not one.timestamped), default=None)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "release_id": self.manifest and self.manifest.release_id,
            "signers": [asdict(signer) for signer in self.signers],
            "manifest": self.manifest and asdict(self.manifest),
        }


def trust_anchors(given: Sequence[Path], home: Path | None) -> list[Anchor]:
    """The anchors in the given files, else this site's own. With neither there are none, so nothing verifies."""
    if given:
        return [anchor for path in given for anchor in read_anchors(path)]
    own = locate(home) / ANCHOR
    return list(read_anchors(own)) if own.is_file() else []


def verify_release(
    folder: Path, anchors: Sequence[Anchor], edition: Edition = "outgoing", *, despite_expiry: bool = False
) -> Verification:
    with received(folder) as files:
        return verify_files(files, anchors, edition, despite_expiry=despite_expiry)


def verify_files(
    found: Mapping[str, bytes],
    anchors: Sequence[Anchor],
    edition: Edition = "outgoing",
    now: datetime | None = None,
    *,
    proved: datetime | None = None,
    despite_expiry: bool = False,
) -> Verification:
    """Verify files by their names. The "full" edition is a dossier's, which the site alone signs."""
    if REPORT not in found:
        return _unreadable(f"{REPORT} is missing, so nothing vouches for these files.")
    files = {REPORT: found[REPORT]}
    signed = examine(files[REPORT], anchors, Timing(now or datetime.now(UTC), proved, despite_expiry))
    if signed is None:
        return _unreadable(f"{REPORT} is damaged, or is not a PDF.")
    if not signed.signatures or signed.manifest is None:
        return _unreadable(f"{REPORT} has no {'manifest' if signed.signatures else 'signature'}.")
    try:
        manifest = Manifest.from_bytes(signed.manifest)
    except ValueError as error:
        return _unreadable(f"The manifest in {REPORT} cannot be read: {error}.")
    files |= {name: found[name] for name in manifest.files if name in found}
    altered = list(alterations(files, manifest.files))
    checks = [
        Check.of("report", _edition(manifest, edition)),
        Check.of("signatures", (problem for one in signed.signatures for problem in one.problems)),
        Check.of("unchanged", signed.changes),
        Check.of("signers", _signers(signed.signatures, manifest)),
        Check.of("files", [*altered, *additions(found, files)]),
    ]
    if edition == "outgoing" and not Verdict(tuple(checks)).problems:  # Only a signed policy is worth parsing.
        checks.append(Check.of("policy", _policy(files, manifest)))
    signers = tuple(_signers_named(signed.signatures))
    kept = files if Verdict(tuple(checks)).verified else {}
    return Verification(tuple(checks), signers, manifest, kept, notes=(*litter_notes(found), *signed.notes))


def _unreadable(problem: str) -> Verification:
    return Verification((Check("report", (problem,)),))


def _edition(manifest: Manifest, edition: Edition) -> Iterator[str]:
    if manifest.edition == "recall" != edition:
        yield f"This is a notice that {manifest.release_id} is recalled, and not a release."
    elif edition == "recall" != manifest.edition:
        yield "This is a release's report, which is verified with its files. Name the whole folder."
    elif manifest.edition == "full" and edition == "outgoing":
        yield "This is a site's private dossier, which is never cleared to leave. Check one with --dossier."
    elif manifest.edition != edition:
        yield "This is a release, and not a dossier."
    elif edition == "outgoing" and manifest.verdict != "passed":
        yield "The report records a refusal."


def _signers(signatures: Sequence[Signature], manifest: Manifest) -> Iterator[str]:
    site, *approvals = signatures
    is_site = site.holder and site.holder.kind is Kind.SITE and site.holder.site == manifest.site
    if not (is_site and site.certifies and site.field == SITE_FIELD):
        yield "The report is not certified by a trusted site's own key."
    due = {role_field(slot): role for slot, role in enumerate(manifest.signing_roles)}
    seen = [site]
    for one in approvals:
        role, holder = due.pop(one.field, None), one.holder
        if holder is None or holder.kind is not Kind.REVIEWER or not _same_site(one, site):
            yield "An approval is not by one of this site's reviewers."
            continue
        if role is None or person(holder.role) != person(role):
            yield f"{holder.name} has the role {holder.role}, and signed in a place that is not for it."
        if person(holder.name) == person(manifest.requester):
            yield f"{holder.name} approved their own request."
        if any(_same_person(one, other) for other in seen):
            yield f"{holder.name} signed twice, and every role needs a different person."
        seen.append(one)
    yield from (f"Nobody has signed as {role}, which the policy requires." for role in due.values())


def _same_site(one: Signature, other: Signature) -> bool:
    return bool(one.anchor and other.anchor and one.anchor.certificate == other.anchor.certificate)


def _same_person(one: Signature, other: Signature) -> bool:
    names = [person(each.holder.name) for each in (one, other) if each.holder and each.holder.kind is Kind.REVIEWER]
    return one.certificate.public_key() == other.certificate.public_key() or len(set(names)) < len(names)


def _policy(files: Mapping[str, bytes], manifest: Manifest) -> Iterator[str]:
    try:
        signoff = yaml.load(files[POLICY], yaml.BaseLoader).get("signoff")
        roles = tuple(signoff["roles"]) if isinstance(signoff, dict) else ()
    except (KeyError, TypeError, AttributeError, yaml.YAMLError):
        yield f"The release has no readable {POLICY}."
    else:
        if roles != manifest.roles:
            yield f"{POLICY} names other roles than those that signed."


def _signers_named(signatures: Sequence[Signature]) -> Iterator[Signer]:
    for one in signatures:
        if one.holder and one.anchor:
            yield Signer(
                name=one.holder.name,
                role=one.holder.role or one.holder.kind.value,
                site=one.holder.site,
                anchor=fingerprint(one.anchor.certificate),
                time=f"{one.time:%Y-%m-%dT%H:%M:%SZ}" if one.time else None,
                timestamped=one.timestamped,
                expires=f"{one.certificate.not_valid_after_utc:%Y-%m-%d}",
                conditions=one.conditions,
            )
