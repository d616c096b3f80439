"""Each signature in a PDF: whose it is, whether it holds, and whether anything but signing has happened since."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from io import BytesIO

from cryptography import x509
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign import diff_analysis as diff
from pyhanko.sign import validation
from pyhanko.sign.fields import MDPPerm
from pyhanko.sign.validation.generic_cms import extract_tst_data_iter
from pyhanko.sign.validation.pdf_embedded import EmbeddedPdfSignature
from pyhanko.sign.validation.status import PdfSignatureStatus, SignatureCoverageLevel

from release.signing.embedded import embedded_manifest, from_asn1, off_the_event_loop, token_time, trusting
from release.signing.envelope import is_tidy, is_timestamp
from release.signing.manifest import CONDITIONS
from release.signing.status import gaps
from release.site.certificates import Anchor, Holder

# pyHanko's own rules, less those that let the title, other metadata or a form's values change.
ONLY_SIGNING = diff.StandardDiffPolicy(
    global_rules=[
        diff.CatalogModificationRule(),  # type: ignore[no-untyped-call]
        *(
            rule.as_qualified(diff.ModificationLevel.LTA_UPDATES)
            for rule in (diff.XrefStreamRule(), diff.ObjectStreamRule(), diff.DSSCompareRule())
        ),
    ],
    form_rule=diff.FormUpdatingRule([diff.SigFieldCreationRule(), diff.SigFieldModificationRule()]),  # type: ignore[no-untyped-call]
)


@dataclass(frozen=True)
class Timing:
    """`proved` is when an archive's timestamp shows that the file existed. `despite_expiry` takes that on trust."""

    now: datetime
    proved: datetime | None = None
    despite_expiry: bool = False


@dataclass(frozen=True)
class Signature:
    """`holder` and `certificate` are the trusted site's word on the signer. `time` is proved only if `timestamped`."""

    field: str
    anchor: Anchor | None
    holder: Holder | None
    certificate: x509.Certificate
    time: datetime | None
    timestamped: bool
    certifies: bool
    problems: tuple[str, ...]
    conditions: str | None = None


@dataclass(frozen=True)
class SignedPdf:
    """`changes` says what was done to the file, other than signing it."""

    manifest: bytes | None
    signatures: tuple[Signature, ...]
    changes: tuple[str, ...]
    notes: tuple[str, ...]


@off_the_event_loop
def examine(pdf: bytes, anchors: Sequence[Anchor], timing: Timing) -> SignedPdf | None:
    """None if this cannot be read as a PDF with well-formed signatures."""
    try:
        reader = PdfFileReader(BytesIO(pdf))
        signatures = tuple(_signature(one, anchors, timing) for one in reader.embedded_regular_signatures)
        changes = _changes(pdf, reader.embedded_signatures, signatures[0].anchor) if signatures else ()
        notes = tuple(dict.fromkeys(gaps(reader, anchors)))
        return SignedPdf(embedded_manifest(reader), signatures, tuple(dict.fromkeys(changes)), notes)
    except Exception:  # A damaged file can make the parsers raise anything at all.
        return None


def _signature(embedded: EmbeddedPdfSignature, anchors: Sequence[Anchor], timing: Timing) -> Signature:
    own, *others = (from_asn1(one) for one in (embedded.signer_cert, *embedded.other_embedded_certs))
    vouched = (
        (anchor, holder, certificate)
        for certificate in (own, *others)
        for anchor in anchors
        if certificate.public_key() == own.public_key() and (holder := anchor.holder(certificate))
    )
    anchor, holder, certificate = next(vouched, (None, None, own))
    stamped = _stamped(embedded)
    # A signature is judged as of its timestamp, which is believed only if a pinned authority signed it.
    proved = stamped or timing.proved
    moment = proved or (min(timing.now, certificate.not_valid_after_utc) if timing.despite_expiry else timing.now)
    status = validation.validate_pdf_signature(
        embedded,
        trusting([anchor.certificate if certificate == own else own] if anchor else [], moment),
        trusting(anchor.timestamp_roots if anchor else (), moment),
        diff_policy=ONLY_SIGNING,
    )
    problems = list(_faults(status, anchor, holder, certificate, moment))
    # Two copies of one site's anchor may be trusted, of which only the newer has heard of a revocation.
    dates = (one.revoked.get(certificate.serial_number) for one in anchors if one.holder(certificate))
    if holder and (since := min(filter(None, dates), default=None)) and not (proved and proved < since):
        problems.append(
            f"The key of {holder.name} is revoked from {since:%Y-%m-%d}, and no timestamp shows that it signed before "
            "then. Ask the site whether the release is its own."
        )
    if anchor and certificate == own and others != [anchor.certificate]:
        problems.append("The certificates stored with a signature have been changed.")
    certifies = embedded.docmdp_level is MDPPerm.FILL_FORMS
    time = stamped or status.signer_reported_dt
    return Signature(
        embedded.field_name,
        anchor,
        holder,
        certificate,
        time and time.astimezone(UTC),
        bool(stamped) and not problems,
        certifies,
        tuple(problems),
        str(embedded.sig_object.get("/Reason", "")).partition(f". {CONDITIONS}")[2] or None,
    )


def _faults(
    status: PdfSignatureStatus,
    anchor: Anchor | None,
    holder: Holder | None,
    certificate: x509.Certificate,
    moment: datetime,
) -> Iterator[str]:
    whose = f"The signature of {holder.name}" if holder else "A signature"
    stamp = status.timestamp_validity
    if not (status.intact and status.valid):
        yield f"{whose} does not match the report: bytes were changed after signing."
    elif anchor is None:
        claimed = Holder.of(certificate)
        who = f", which claims the site {claimed.site}," if claimed else ""
        yield f"A signature{who} is by no trusted site. Get the sender's site.pem, and give it with --trust."
    elif stamp is not None and not stamp.trusted:
        yield f"{whose} has a timestamp from no authority in site.pem. Ask the sender for their current one."
    elif moment > (end := certificate.not_valid_after_utc):
        yield (
            f"{whose} matches the report, but its certificate expired on {end:%Y-%m-%d}, and no timestamp shows "
            "that it was made before then. The site's ledger can still confirm this release, and "
            "`poolgate analyze --accept-expired REASON` can use it."
        )
    elif not status.trusted or moment < certificate.not_valid_before_utc:
        yield f"{whose} has a certificate that was not valid for signing on {moment:%Y-%m-%d}."
    elif not status.bottom_line:
        yield f"{whose} no longer covers what the report shows: it was changed after signing."


def _changes(pdf: bytes, embedded: list[EmbeddedPdfSignature], anchor: Anchor | None) -> Iterator[str]:
    for one in embedded:
        if is_timestamp(one):
            context = trusting(anchor.timestamp_roots if anchor else (), token_time(one.signed_data))
            if not validation.validate_pdf_timestamp(one, context, ONLY_SIGNING).trusted:
                yield "A timestamp of the whole report does not hold, or is from no authority in site.pem."
        if not one.summarise_integrity_info()["docmdp_ok"]:
            yield "The report was changed after it was signed."
    # Each timestamped signature is followed by one timestamp of the whole, and nothing else is.
    is_due = [not is_timestamp(one) and _stamped(one) is not None for one in embedded]
    if [False, *is_due] != [*map(is_timestamp, embedded), False]:
        yield "A timestamp of the whole report has been added or cut off."
    elif not is_tidy(pdf, embedded[-1]):
        yield "The space that holds the last signature has been written in."
    if embedded[-1].coverage is not SignatureCoverageLevel.ENTIRE_FILE:
        yield "Something was added to the report after its last signature."


def _stamped(embedded: EmbeddedPdfSignature) -> datetime | None:
    return next((token_time(token) for token in extract_tst_data_iter(embedded.signer_info, signed=False)), None)
