"""PAdES signatures: the site certifies a report, and each approver then fills a field that was made beforehand."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime
from io import BytesIO
from urllib.parse import urlsplit

from asn1crypto.crl import CertificateList
from cryptography import x509
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.sign import fields, signers
from pyhanko.sign.signers.pdf_signer import TimestampDSSContentSettings
from pyhanko.sign.timestamps import HTTPTimeStamper, TimeStamper, TimestampRequestError
from pyhanko_certvalidator.errors import PathError, ValidationError
from pyhanko_certvalidator.registry import SimpleCertificateStore

from estimators.core.errors import InputError
from release.signing.embedded import as_asn1, embedded_manifest, off_the_event_loop, trusting
from release.signing.manifest import SITE_FIELD, Manifest, role_field
from release.signing.rendered import Rendered
from release.signing.stamp import StampStyle
from release.site.certificates import Kind
from release.site.home import Home
from release.site.keys import SigningKey

TIMESTAMP_SECONDS = 30
CONDITIONS = "Conditions: "
CLOCK_ADVICE = "Try again, or change it with `poolgate site configure`."
RENEWAL = {
    Kind.SITE: "Run `poolgate site rotate-key`.",
    Kind.REVIEWER: "Deactivate the reviewer, and add them again with a current key.",
}


@dataclass(frozen=True)
class Notary:
    """With a timestamp authority its signatures are PAdES B-LTA, and otherwise B-B."""

    home: Home

    def certify(self, rendered: Rendered, manifest: Manifest, key: SigningKey) -> bytes:
        writer = _Writer(BytesIO(rendered.pdf))
        if embedded_manifest(writer.prev) != manifest.to_bytes():
            raise ValueError("A report must embed its manifest before it is signed.")
        for name in [SITE_FIELD, *map(role_field, range(len(manifest.signing_roles)))]:
            box = rendered.boxes[name]
            corners = round(box.left), round(box.bottom), round(box.right), round(box.top)
            fields.append_signature_field(writer, fields.SigFieldSpec(name, box.page, corners))
        return self._sign(writer, SITE_FIELD, "Signed for the site", key)

    def approve(self, report: bytes, slot: int, role: str, key: SigningKey, conditions: str = "") -> bytes:
        return self._sign(_Writer(BytesIO(report)), role_field(slot), f"Approved as {role}", key, conditions)

    @off_the_event_loop
    def _sign(self, writer: "_Writer", field: str, reason: str, key: SigningKey, conditions: str = "") -> bytes:
        holder, now = self.home.trusted.holder(key.certificate), datetime.now(UTC)
        if holder is None:
            raise InputError("The signing key was not issued by this site. Restore the home from a backup.")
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
        """Timestamp the signature, add the certificates and revocation list that prove it, and timestamp the whole."""
        from pyhanko.sign.validation import DocumentSecurityStore

        from release.signing.signatures import examine

        clock = HTTPTimeStamper(url, timeout=TIMESTAMP_SECONDS)
        who = f"The timestamp authority at {urlsplit(url).hostname}"  # The rest of the address may hold a password.
        certificates = [as_asn1(one) for one in (*key.chain, key.certificate, self.home.trusted.certificate)]
        before = TimestampDSSContentSettings(include_vri=False, update_before_ts=True)
        try:
            writer = _Writer(BytesIO(sign(clock)))
            unrevoked = CertificateList.load(self.home.authority().revocation_list())
            DocumentSecurityStore.supply_dss_in_writer(writer, None, certs=certificates, crls=[unrevoked])
            context = trusting(self.home.trusted.timestamp_roots)
            sealed = signers.PdfTimeStamper(clock).timestamp_pdf(writer, "sha256", context, dss_settings=before)
        except InputError:
            raise
        except (PathError, ValidationError) as error:
            raise InputError(
                f"{who} is not one that this site trusts, so nothing was signed. "
                "Give its current certificate to `poolgate site configure --timestamp-root PEM`."
            ) from error
        except (TimestampRequestError, ValueError, TypeError, KeyError) as error:
            raise InputError(f"{who} gave no timestamp, so nothing was signed. {CLOCK_ADVICE}") from error
        found = examine(report := bytes(sealed.getvalue()), [self.home.trusted], datetime.now(UTC))
        if found is None or found.changes or not found.signatures[-1].timestamped:
            raise InputError(f"{who} gave a timestamp that does not hold, so nothing was signed. {CLOCK_ADVICE}")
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
