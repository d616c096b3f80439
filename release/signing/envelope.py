"""No signature can cover the space that holds it. So the last one's space must hold that signature and nothing else."""

from asn1crypto import cms
from pyhanko.sign.validation.pdf_embedded import EmbeddedPdfSignature

SHA256 = {"algorithm": "sha256"}


def is_timestamp(embedded: EmbeddedPdfSignature) -> bool:
    return bool(embedded.sig_object_type == "/DocTimeStamp")


def is_tidy(pdf: bytes, last: EmbeddedPdfSignature) -> bool:
    """Whether it is in the one form that poolgate writes, then zeros. A timestamp's form is its authority's."""
    _, start, end, _ = last.byte_range
    envelope = cms.ContentInfo.load(last.pkcs7_content) if is_timestamp(last) else _rebuilt(last)
    return pdf[start:end] == b"<%s>" % envelope.dump().hex().upper().encode().ljust(end - start - 2, b"0")


def _rebuilt(signature: EmbeddedPdfSignature) -> cms.ContentInfo:
    own = signature.signer_cert
    signer = {
        "version": "v1",
        "sid": {"issuer_and_serial_number": {"issuer": own.issuer, "serial_number": own.serial_number}},
        "digest_algorithm": SHA256,
        "signed_attrs": signature.signer_info["signed_attrs"],
        "signature_algorithm": {"algorithm": "sha256_rsa"},
        "signature": signature.signer_info["signature"].native,
    }
    content = {
        "version": "v1",
        "digest_algorithms": [SHA256],
        "encap_content_info": {"content_type": "data"},
        "certificates": [own, *signature.other_embedded_certs],
        "signer_infos": [signer],
    }
    return cms.ContentInfo({"content_type": "signed_data", "content": content})
