"""PAdES signatures: the site certifies a report, and each approver then fills a field that was made beforehand."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from io import BytesIO

from cryptography import x509
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.sign import fields, signers
from pyhanko.sign.signers.pdf_signer import TimestampDSSContentSettings
from pyhanko.sign.timestamps import TimeStamper
from pyhanko_certvalidator.errors import PathError, ValidationError
from pyhanko_certvalidator.registry import SimpleCertificateStore

from estimators.core.errors import InputError
from release.signing.clock import Unsound, timestamping
from release.signing.embedded import as_asn1, embedded_manifest, off_the_event_loop, trusting
from release.signing.manifest import CONDITIONS, SITE_FIELD, Manifest, role_field
from release.signing.rendered import Rendered
from release.signing.stamp import StampStyle
from release.signing.widgets import OFF_THE_PAGE, add_field
from release.site.certificates import Kind
from release.site.home import Home
from release.site.keys import SigningKey
from release.site.revocation_lists import kept_lists

RENEWAL = {
    Kind.SITE: "Run `poolgate site rotate-key`.",
    Kind.REVIEWER: "Deactivate the reviewer, and add them again with a current key.",
}


@dataclass(frozen=True)
class Notary:
    """With a timestamp authority and revocation data its signatures are PAdES B-LTA, and with neither B-B."""

    home: Home

    def certify(self, rendered: Rendered, manifest: Manifest, key: SigningKey) -> bytes:
        writer = _Writer(BytesIO(rendered.pdf))
        if embedded_manifest(writer.prev) != manifest.to_bytes():
            raise ValueError("A report must embed its manifest before it is signed.")
        roles = {role_field(slot): role for slot, role in enumerate(manifest.signing_roles)}
        for name, signer in {SITE_FIELD: "the site", **roles}.items():
            add_field(writer, name, f"Signature for {signer}", rendered.boxes[name])
        return self._sign(writer, SITE_FIELD, "Signed for the site", key)

    def approve(self, report: bytes, slot: int, role: str, key: SigningKey, conditions: str = "") -> bytes:
        return self._sign(_Writer(BytesIO(report)), role_field(slot), f"Approved as {role}", key, conditions)

    @off_the_event_loop
    def _sign(self, writer: "_Writer", field: str, reason: str, key: SigningKey, conditions: str = "") -> bytes:
        holder, now = self.home.trusted.holder(key.certificate), datetime.now(UTC)
        if holder is None:
            raise InputError("The signing key was not issued by this site. Restore the home from a backup.")
        if key.certificate.serial_number in self.home.trusted.revoked:
            raise InputError(f"The key of {holder.name} has been revoked. {RENEWAL[holder.kind]}")
        if now > (end := key.certificate.not_valid_after_utc):
            raise InputError(f"The certificate of {holder.name} expired on {end:%Y-%m-%d}. {RENEWAL[holder.kind]}")
        metadata = signers.PdfSignatureMetadata(
            field_name=field,
            md_algorithm="sha256",
            name=holder.name,
            reason=f"{reason}. {CONDITIONS}{conditions}" if conditions else reason,
            subfilter=fields.SigSeedSubFilter.PADES,
            certify=field == SITE_FIELD,
            docmdp_permissions=fields.MDPPerm.FILL_FORMS,
        )
        signer = _Signer(key, self.home.trusted.certificate)
        signed = f"Digitally signed on {now:%Y-%m-%d at %H:%M} UTC"
        style = StampStyle.of(reason, holder.name, signed, conditions and CONDITIONS + conditions)

        def sign(clock: TimeStamper | None) -> bytes:
            stamped = signers.PdfSigner(metadata, signer, timestamper=clock, stamp_style=style)
            return bytes(stamped.sign_pdf(writer, existing_fields_only=True).getvalue())

        url = self.home.settings.timestamp_url
        return self._for_the_long_term(sign, key, url) if url else sign(None)

    def _for_the_long_term(self, sign: Callable[[TimeStamper], bytes], key: SigningKey, url: str) -> bytes:
        """Timestamp the signature, add the certificates and revocation data that prove it, and timestamp the whole."""
        from pyhanko.sign.validation import DocumentSecurityStore
        from pyhanko.sign.validation.generic_cms import extract_tst_data_iter

        from release.signing.signatures import Timing, examine
        from release.signing.status import Status, token_chain

        anchor, kept = self.home.trusted, kept_lists(self.home.root)
        status = Status([as_asn1(one) for one in (*key.chain, key.certificate, anchor.certificate)])
        if len(key.chain) > 1:
            # The institution's own root is not the site's to trust. It only shows whose lists to fetch.
            roots = [one for one in key.chain[1:] if one.issuer == one.subject] or key.chain[-1:]
            with suppress(PathError, ValidationError):
                status.add(status.certs[0], status.certs[1:], roots, kept)
        before = TimestampDSSContentSettings(include_vri=False, update_before_ts=True)
        with timestamping(url) as clock:
            writer = _Writer(BytesIO(sign(clock)))
            token = next(extract_tst_data_iter(writer.prev.embedded_signatures[-1].signer_info, signed=False))
            status.add(*token_chain(token), anchor.timestamp_roots, kept)
            status.add_list(self.home.authority().revocation_list(anchor.revoked))
            DocumentSecurityStore.supply_dss_in_writer(writer, None, **vars(status))
            stamper = signers.PdfTimeStamper(clock, invis_settings=OFF_THE_PAGE, readable_field_name="Timestamp")
            sealed = stamper.timestamp_pdf(writer, "sha256", trusting(anchor.timestamp_roots), dss_settings=before)
            found = examine(report := bytes(sealed.getvalue()), [anchor], Timing(datetime.now(UTC)))
            if found is None or found.changes or not found.signatures[-1].timestamped:
                raise Unsound
        return report


class _Writer(IncrementalPdfFileWriter):
    def _update_meta(self) -> None:
        """Leave the title and the other metadata alone, so that a verifier can forbid any change to them."""


class _Signer(signers.Signer):
    """A key that came with a certificate signs under it, for PDF readers, and carries the site's one beside it."""

    def __init__(self, key: SigningKey, authority: x509.Certificate) -> None:
        own, *others = [as_asn1(one) for one in (*key.chain, key.certificate, authority)]
        super().__init__(signing_cert=own, cert_registry=SimpleCertificateStore.from_certs(others))  # type: ignore[no-untyped-call]
        self._key = key

    async def async_sign_raw(self, data: bytes, digest_algorithm: str, dry_run: bool = False) -> bytes:
        return bytes(self.signing_cert.public_key.byte_size) if dry_run else self._key.sign(data)  # type: ignore[union-attr]
