"""An RSA key that never leaves a PKCS#11 token."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import rsa

from estimators.core.errors import InputError

PIN_VARIABLE = "POOLGATE_TOKEN_PIN"
_SIGNED_IN = threading.Lock()  # A token signs in a whole process at once, so threads take turns.


@dataclass(frozen=True)
class Token:
    """The vendor's library, the token's label and the key pair's label. The PIN is never stored."""

    module: str
    label: str
    key: str

    def sign(self, data: bytes) -> bytes:
        with self._session() as (pkcs11, session):
            key = session.get_key(pkcs11.ObjectClass.PRIVATE_KEY, pkcs11.KeyType.RSA, label=self.key)
            return bytes(key.sign(data, mechanism=pkcs11.Mechanism.SHA256_RSA_PKCS))

    def public_parts(self) -> tuple[rsa.RSAPublicKey, tuple[x509.Certificate, ...]]:
        """The public key, and the certificate of the same label if the token has one."""
        with self._session() as (pkcs11, session):
            has = pkcs11.Attribute
            key = session.get_key(pkcs11.ObjectClass.PRIVATE_KEY, pkcs11.KeyType.RSA, label=self.key)
            numbers = rsa.RSAPublicNumbers(int.from_bytes(key[has.PUBLIC_EXPONENT]), int.from_bytes(key[has.MODULUS]))
            found = list(session.get_objects({has.CLASS: pkcs11.ObjectClass.CERTIFICATE, has.LABEL: self.key}))
            return numbers.public_key(), tuple(x509.load_der_x509_certificate(one[has.VALUE]) for one in found[:1])

    @contextmanager
    def _session(self) -> Iterator[tuple[Any, Any]]:
        try:
            import pkcs11
        except ImportError as error:
            raise InputError("A token needs an extra: pip install 'poolgate[pkcs11]'.") from error
        if not (pin := os.environ.get(PIN_VARIABLE)):
            raise InputError(f"The site's key is on the token {self.label!r}. Set {PIN_VARIABLE} to its PIN.")
        try:
            with _SIGNED_IN, pkcs11.lib(self.module).get_token(token_label=self.label).open(user_pin=pin) as session:
                yield pkcs11, session
        except RuntimeError as error:
            raise InputError(
                f"The key {self.key!r} on the token {self.label!r} cannot be used ({error!r}). "
                f"Check that the token is plugged in, its library {self.module}, both labels and {PIN_VARIABLE}."
            ) from error
