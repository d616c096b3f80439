"""Files that the home keeps encrypted under the site's secret: datasets, lists of objectors and documents.

A file is HEADER, then pieces of AES-GCM. Its key depends on its content, so a counter is a safe nonce, and a command
that is run again after a kill writes the very same file. Its reference ends with the SHA-256 of what is on disk.
"""

import hashlib
from pathlib import Path

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers.aead import AESGCM

from estimators.core.errors import InputError
from release.site.home import Home
from release.site.storage import sha256, write_file

HEADER = b"poolgate-vault\x01"
PIECE, TAG = 1 << 24, 16


def put(home: Home, data: bytes) -> str:
    name = home.key.derive("vault", "name", data).fingerprint()[:32]
    cipher, view = _cipher(home, name), memoryview(data)
    pieces = (cipher.encrypt(_nonce(at), view[at : at + PIECE], HEADER) for at in range(0, len(data), PIECE))
    sealed = b"".join((HEADER, *pieces))
    reference = f"{name}-{sha256(sealed)}"
    write_file(path_of(home, reference), sealed)
    return reference


def get(home: Home, reference: str) -> bytes:
    path, (name, _, digest) = path_of(home, reference), reference.partition("-")
    if not path.is_file() or sha256(sealed := path.read_bytes()) != digest:
        raise InputError(_damaged(path))
    cipher, view = _cipher(home, name), memoryview(sealed)[len(HEADER) :]
    starts = enumerate(range(0, len(view), PIECE + TAG))
    try:
        return b"".join(cipher.decrypt(_nonce(n * PIECE), view[at : at + PIECE + TAG], HEADER) for n, at in starts)
    except InvalidTag:
        raise InputError(f"{path} was encrypted under another site secret. Restore the home's keys.") from None


def damage(home: Home, reference: str) -> str | None:
    """What is wrong with a file, if anything. This needs no key."""
    if (path := path_of(home, reference)).is_file():
        with path.open("rb") as file:
            if reference.endswith(hashlib.file_digest(file, "sha256").hexdigest()):
                return None
    return _damaged(path)


def path_of(home: Home, reference: str) -> Path:
    return home.root / "vault" / reference


def _cipher(home: Home, name: str) -> AESGCM:
    return AESGCM(home.key.derive("vault", "key", name).secret)


def _nonce(offset: int) -> bytes:
    return offset.to_bytes(12, "big")


def _damaged(path: Path) -> str:
    return f"{path} is missing, or is not the file that the ledger records. Restore it from a backup."
