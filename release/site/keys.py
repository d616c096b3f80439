"""Signing keys: made here, brought as PKCS#12, or on a token; and the files that keep them."""

import base64
import json
import secrets
from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from argon2.low_level import Type, hash_secret_raw
from cryptography import x509
from cryptography.exceptions import InvalidSignature, InvalidTag, UnsupportedAlgorithm
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ed25519, padding, rsa
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.serialization import pkcs12

from estimators.core.errors import InputError
from release.site.certificates import Authority, Holder, pem
from release.site.storage import json_bytes, write_file
from release.site.token import Token

RSA_BITS, FEWEST_RSA_BITS = 3072, 2048
ARGON2 = {"time_cost": 3, "memory_cost": 65536, "parallelism": 4}  # The second choice of RFC 9106.
PrivateKey = rsa.RSAPrivateKey | ed25519.Ed25519PrivateKey | Token


class WrongPassphrase(InputError):
    """The passphrase does not open the key."""


@dataclass(frozen=True)
class OwnKey:
    """A key from outside, with the certificate and chain that another authority gave it, if any."""

    private: rsa.RSAPrivateKey | Token = field(repr=False)
    public: rsa.RSAPublicKey
    chain: tuple[x509.Certificate, ...] = ()

    def __post_init__(self) -> None:
        if self.public.key_size < FEWEST_RSA_BITS:
            raise InputError(f"The key has {self.public.key_size} bits. Use RSA with {FEWEST_RSA_BITS} or more.")
        if self.chain:
            _check_can_sign(self.chain[0], self.public)

    @classmethod
    def from_pkcs12(cls, path: Path, passphrase: str) -> "OwnKey":
        try:
            key, certificate, others = pkcs12.load_key_and_certificates(path.read_bytes(), _bytes(passphrase) or None)
        except (ValueError, UnsupportedAlgorithm) as error:
            raise InputError(f"{path} cannot be opened: the passphrase is wrong, or it is not PKCS#12.") from error
        if not isinstance(key, rsa.RSAPrivateKey) or certificate is None:
            raise InputError(f"{path} must hold an RSA private key and its certificate. Ask its issuer for RSA.")
        return cls(key, key.public_key(), (certificate, *others))

    @classmethod
    def from_token(cls, token: Token) -> "OwnKey":
        own = cls(token, *token.public_parts())
        # A wrong PIN or a mismatched pair should show now, and not at the first release.
        try:
            own.public.verify(token.sign(b"poolgate"), b"poolgate", padding.PKCS1v15(), hashes.SHA256())
        except InvalidSignature as error:
            raise InputError(f"The two keys labelled {token.key!r} on the token are not a pair.") from error
        return own


@dataclass(frozen=True)
class SigningKey:
    """A private key, the site's certificate for it, and any chain that it came with."""

    private: PrivateKey = field(repr=False)
    certificate: x509.Certificate
    chain: tuple[x509.Certificate, ...] = ()

    @classmethod
    def issue(cls, authority: Authority, holder: Holder, own: OwnKey | None = None) -> "SigningKey":
        if own is None:
            key = new_rsa_key()
            return cls(key, authority.issue(holder, key.public_key()))
        expires = own.chain[0].not_valid_after_utc if own.chain else None
        return cls(own.private, authority.issue(holder, own.public, expires), own.chain)

    def sign(self, data: bytes) -> bytes:
        if isinstance(self.private, rsa.RSAPrivateKey):
            return self.private.sign(data, padding.PKCS1v15(), hashes.SHA256())
        return self.private.sign(data)

    def write(self, path: Path, passphrase: str | None = None) -> None:
        document: dict[str, Any] = {"format": 1, "certificates": pem([self.certificate, *self.chain]).decode()}
        if isinstance(self.private, Token):
            document["token"] = asdict(self.private)
        else:
            secret = self.private.private_bytes(
                serialization.Encoding.DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
            )
            if passphrase is not None:
                document |= {"argon2id": ARGON2, "salt": secrets.token_hex(16), "nonce": secrets.token_hex(12)}
                secret = _cipher(document, passphrase).encrypt(bytes.fromhex(document["nonce"]), secret, None)
            document["key"] = base64.b64encode(secret).decode()
        write_file(path, json_bytes(document))

    @classmethod
    def read(cls, path: Path, passphrase: str = "") -> "SigningKey":
        try:
            document = json.loads(path.read_bytes())
            certificate, *chain = x509.load_pem_x509_certificates(document["certificates"].encode())
            return cls(_private_key(document, passphrase), certificate, tuple(chain))
        except InvalidTag as error:
            raise WrongPassphrase("The passphrase is wrong.") from error
        except FileNotFoundError as error:
            raise InputError(f"This needs the private key {path}, which is missing. Put it back.") from error
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(f"The key {path} is damaged. Restore it from a backup.") from error


def new_rsa_key() -> rsa.RSAPrivateKey:
    return rsa.generate_private_key(65537, RSA_BITS)


def _private_key(document: dict[str, Any], passphrase: str) -> PrivateKey:
    if "token" in document:
        return Token(**document["token"])
    secret = base64.b64decode(document["key"])
    if "argon2id" in document:
        secret = _cipher(document, passphrase).decrypt(bytes.fromhex(document["nonce"]), secret, None)
    # The key was tested when it was made or brought, and testing its primes takes longer than signing.
    key = serialization.load_der_private_key(secret, None, unsafe_skip_rsa_key_validation=True)
    if not isinstance(key, rsa.RSAPrivateKey | ed25519.Ed25519PrivateKey):
        raise TypeError(type(key))
    return key


def _cipher(document: dict[str, Any], passphrase: str) -> AESGCM:
    salt = bytes.fromhex(document["salt"])
    return AESGCM(hash_secret_raw(_bytes(passphrase), salt, hash_len=32, type=Type.ID, **document["argon2id"]))


def _bytes(passphrase: str) -> bytes:
    return passphrase.encode(errors="surrogatepass")


def _check_can_sign(certificate: x509.Certificate, public: rsa.RSAPublicKey) -> None:
    if certificate.public_key() != public:
        raise InputError("The certificate belongs to another key.")
    start, end = certificate.not_valid_before_utc, certificate.not_valid_after_utc
    if not start <= datetime.now(UTC) <= end:
        raise InputError(f"The certificate is valid only from {start:%Y-%m-%d} to {end:%Y-%m-%d}. Use a current one.")
    usages = [found.value for found in certificate.extensions if isinstance(found.value, x509.KeyUsage)]
    if not any(usage.content_commitment for usage in usages):
        raise InputError("The certificate lacks the nonRepudiation key usage. Ask for one for signing documents.")
