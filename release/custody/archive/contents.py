"""What lies where in a bag (RFC 8493), and the formats of its tag files."""

import json
from collections.abc import Mapping

from release.site.ledger.entries import Entry

FORMAT = 1
DECLARATION, INFO, SEAL = "bagit.txt", "bag-info.txt", "seal.json"
MANIFEST, TAG_MANIFEST = "manifest-sha256.txt", "tagmanifest-sha256.txt"
RELEASES, DOSSIERS, CERTIFICATES = "data/releases/", "data/dossiers/", "data/certificates/"


def is_bag(files: Mapping[str, bytes]) -> bool:
    return DECLARATION in files


def manifest_bytes(hashes: Mapping[str, str]) -> bytes:
    """Two spaces between hash and name suit both BagIt and `sha256sum -c`."""
    return "".join(f"{hashes[name]}  {name}\n" for name in sorted(hashes)).encode()


def read_manifest(data: bytes) -> dict[str, str]:
    return {name: digest for digest, name in (line.split("  ", 1) for line in data.decode().splitlines())}


def read_seal(files: Mapping[str, bytes]) -> Entry | None:
    """The ledger entry that records this bag, as yet unchecked."""
    try:
        seal = Entry(**json.loads(files[SEAL]))
    except (KeyError, ValueError, TypeError, RecursionError):
        return None
    is_typed = isinstance(seal.details, dict) and isinstance(seal.sequence, int) and isinstance(seal.hash, str)
    return seal if is_typed else None
