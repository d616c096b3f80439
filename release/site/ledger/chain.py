"""What makes a run of entries believable: each one's hash, its link to the one before, and its signature."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PublicKey

from release.site.certificates import Anchor, Kind, fingerprint
from release.site.ledger.entries import GENESIS, Checkpoint, Entry

LedgerKeys = Mapping[str, Ed25519PublicKey]


def ledger_keys(anchor: Anchor, certificates: Iterable[x509.Certificate]) -> LedgerKeys:
    """The keys that this site has certified for its ledger, by their certificates' fingerprints."""
    return {
        fingerprint(certificate): key
        for certificate in certificates
        if isinstance(key := certificate.public_key(), Ed25519PublicKey)
        and (holder := anchor.holder(certificate))
        and holder.kind is Kind.LEDGER
    }


def is_signed(keys: LedgerKeys, signer: str, signature: str, message: bytes) -> bool:
    try:
        keys[signer].verify(bytes.fromhex(signature), message)
    except (KeyError, ValueError, TypeError, InvalidSignature):
        return False
    return signature == bytes.fromhex(signature).hex()  # Capitals or spaces would be an edit too.


def signed_text(entry: Entry) -> bytes:
    return f"poolgate entry {entry.hash}".encode()


def edits(entries: Iterable[Entry]) -> Iterator[str]:
    return (f"Entry {one.sequence} has been edited or moved." for one in entries if one.digest() != one.hash)


def forgeries(entries: Iterable[Entry], keys: LedgerKeys) -> Iterator[str]:
    for entry in entries:
        if not is_signed(keys, entry.signer, entry.signature, signed_text(entry)):
            yield f"Entry {entry.sequence} does not bear this site's signature."


def breaks(entries: Sequence[Entry]) -> Iterator[str]:
    if not entries:
        yield "The ledger is empty, though every site starts with one entry."
    last = Checkpoint(0, GENESIS)
    for entry in entries:
        if entry.sequence != last.sequence + 1:
            yield f"Entry {last.sequence + 1} is missing: the next one is {entry.sequence}."
        elif entry.previous != last.hash:
            yield f"Entry {entry.sequence} does not follow from the one before it."
        last = entry.checkpoint


def shortfalls(entries: Sequence[Entry], checkpoints: Iterable[Checkpoint]) -> Iterator[str]:
    hashes = {entry.sequence: entry.hash for entry in entries}
    for checkpoint in checkpoints:
        if checkpoint.sequence not in hashes:
            yield f"A checkpoint names entry {checkpoint.sequence}, which is not there: the ledger has been cut."
        elif hashes[checkpoint.sequence] != checkpoint.hash:
            yield f"Entry {checkpoint.sequence} differs from a checkpoint: it was rewritten, or is another ledger's."
