"""Verify a bag with nothing but the site's trust anchor."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from cryptography import x509

from estimators.core.errors import InputError
from release.custody.archive import contents
from release.custody.archive.renewal import proved_since, read_renewals, renewal_names
from release.recipient.folder import additions, alterations, litter_notes
from release.recipient.verify import Check, Verdict, verify_files
from release.signing.manifest import Edition
from release.site.certificates import Anchor, fingerprint, parse_certificates
from release.site.ledger import chain
from release.site.ledger.entries import Entry, Event
from release.site.storage import digests, json_bytes

FOLDERS: Mapping[str, Edition] = {contents.RELEASES: "outgoing", contents.DOSSIERS: "full"}


@dataclass(frozen=True)
class BagVerification(Verdict):
    """`facts` has site, anchor, sealed, retain_until, dossiers, renewed, renew_by and verifies_until."""

    facts: Mapping[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"archive": self.facts}


def verify_bag(files: Mapping[str, bytes], anchors: Sequence[Anchor], now: datetime | None = None) -> BagVerification:
    seal = contents.read_seal(files)
    if seal is None or seal.digest() != seal.hash or files[contents.SEAL] != json_bytes(seal.to_json()):
        return _unsealed(f"{contents.SEAL} is missing or has been changed.")
    anchor = _sealer(seal, files, anchors)
    if anchor is None or seal.event != Event.ARCHIVED:
        return _unsealed("The archive is sealed by no trusted site. Get its site.pem, and give it with --trust.")
    if seal.details["bag_format"] != contents.FORMAT:
        return _unsealed("The archive is in a newer format. Upgrade poolgate.")
    tags = seal.details["tags"] | digests({contents.SEAL: files[contents.SEAL]})
    tags |= digests({contents.TAG_MANIFEST: contents.manifest_bytes(tags)})
    if problems := list(alterations(files, tags)):
        return _unsealed(*problems)
    payload = contents.read_manifest(files[contents.MANIFEST])
    renewals, faults = read_renewals(files, anchor)
    proved, same_site = proved_since(renewals), [one for one in anchors if one.certificate == anchor.certificate]
    reports = {
        name: replace(verify_files(folder, same_site, edition, now, proved=proved), files={})
        for name, folder, edition in _folders(files, payload)
    }
    expected = {*payload, *tags, *renewal_names(files)}
    checks = (
        Check("seal", ()),
        Check.of("files", [*alterations(files, payload), *additions(files, expected)]),
        *([Check.of("renewals", faults)] if renewals or faults else []),
        *(Check(name, report.problems) for name, report in reports.items()),
    )
    ends = [report.expires for report in reports.values() if report.expires]
    facts: dict[str, Any] = {"site": anchor.site, "anchor": fingerprint(anchor.certificate), "sealed": seal.time}
    facts |= {name: seal.details[name] for name in ("retain_until", "dossiers")}
    facts |= {
        "renewed": [f"{one.time:%Y-%m-%dT%H:%M:%SZ}" for one in renewals],
        "renew_by": f"{renewals[-1].due:%Y-%m-%d}" if renewals else None,
        "verifies_until": min((end for end in ends if not proved or end < f"{proved:%Y-%m-%d}"), default=None),
    }
    notes = [*litter_notes(files), *(note for report in reports.values() for note in report.notes), *_advice(facts)]
    return BagVerification(checks, facts, notes=tuple(dict.fromkeys(notes)))


def _advice(facts: Mapping[str, Any]) -> Iterator[str]:
    if (end := facts["verifies_until"]) and end < facts["retain_until"]:
        yield (
            f"This archive is to be kept until {facts['retain_until']}, but verifies only until {end}, when a key that "
            "signed without a timestamp expires. Before then, timestamp it with `poolgate archive --renew BAG`."
        )
    if facts["renew_by"] and facts["renew_by"] < facts["retain_until"]:
        yield f"Its last timestamp's certificate expires on {facts['renew_by']}. Renew the archive before then."


def _unsealed(*problems: str) -> BagVerification:
    return BagVerification((Check("seal", problems),))


def _sealer(seal: Entry, files: Mapping[str, bytes], anchors: Sequence[Anchor]) -> Anchor | None:
    """The bag's own certificate of the ledger's key counts only if a trusted anchor issued it."""
    certificates: list[x509.Certificate] = []
    with suppress(KeyError, InputError):
        certificates = parse_certificates(files[f"{contents.CERTIFICATES}{seal.signer}.pem"], "")
    return next(
        (one for one in anchors if not any(chain.forgeries([seal], chain.ledger_keys(one, certificates)))), None
    )


def _folders(files: Mapping[str, bytes], payload: Mapping[str, str]) -> Iterator[tuple[str, dict[str, bytes], Edition]]:
    for top, edition in FOLDERS.items():
        names: dict[str, list[str]] = {}
        for path in (path for path in payload if path.startswith(top) and path in files):
            release_id, name = path.removeprefix(top).split("/", 1)
            names.setdefault(release_id, []).append(name)
        for release_id, listed in names.items():
            folder = {name: files[f"{top}{release_id}/{name}"] for name in listed}
            what = "release" if edition == "outgoing" else "dossier"
            yield f"{what} {release_id}", folder, edition
