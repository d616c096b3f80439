"""Hashes and random draws that depend on the site's secret, so that nobody outside can predict or repeat them."""

import hashlib
import hmac
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from numpy.typing import NDArray

from estimators.core.arrays import Floats, Tokens

AT_ONCE = 1 << 16  # So that the work stays in the cache.
BLOCK = 16
Part = str | bytes | NDArray[Any]


@dataclass(frozen=True)
class Key:
    """A secret from which a separate key is derived for each purpose."""

    secret: bytes = field(repr=False)

    def derive(self, *parts: Part) -> "Key":
        mac = hmac.new(self.secret, digestmod=hashlib.sha256)
        for part in parts:
            if isinstance(part, np.ndarray):
                data = np.ascontiguousarray(part, part.dtype.newbyteorder("<")).reshape(-1).view(np.uint8).data
            else:
                data = memoryview(part.encode() if isinstance(part, str) else part)
            mac.update(data.nbytes.to_bytes(8, "big"))
            mac.update(data)
        return Key(mac.digest())

    def fingerprint(self) -> str:
        """A name for this key that is safe to publish."""
        return self.derive("fingerprint").secret.hex()

    def generator(self) -> np.random.Generator:
        return np.random.default_rng(int.from_bytes(self.derive("generator").secret, "big"))

    def tokens(self, texts: "pd.Series[Any]") -> Tokens:
        """A 64-bit keyed hash of each text.

        This is AES CBC-MAC with the length first, which is a pseudorandom function on texts of any length.
        Unlike HMAC it runs on a whole column in one call.
        """
        if len(texts) > AT_ONCE:
            return np.concatenate([self.tokens(texts.iloc[at : at + AT_ONCE]) for at in range(0, len(texts), AT_ONCE)])
        column = pa.array(texts.astype("str"), pa.large_string())
        if isinstance(column, pa.ChunkedArray):
            column = column.combine_chunks()
        _, offsets, content = column.buffers()
        bounds = np.frombuffer(offsets, np.int64)[column.offset : column.offset + len(column) + 1]
        data = np.frombuffer(content or b"\0", np.uint8)
        start, length = bounds[:-1], np.diff(bounds)
        state = np.zeros((len(column), BLOCK), np.uint8)
        state[:, :4] = length.astype("<u4").view(np.uint8).reshape(-1, 4)
        at, longest = 4, int(length.max(initial=0))
        rows: slice | NDArray[np.intp] = slice(None)
        done = 0
        while True:
            first, size = start[rows], length[rows]
            for byte in range(done, min(done + BLOCK - at, longest)):
                state[rows, at + byte - done] ^= data.take(first + byte, mode="clip") * (byte < size)
            state[rows] = self._encrypt(state[rows])
            done, at = done + BLOCK - at, 0
            if done >= longest:
                return state.view("<u8")[:, 0].astype(np.uint64)
            rows = np.flatnonzero(length > done)

    def mix(self, tokens: Tokens, values: Floats | None = None) -> Tokens:
        """A fresh keyed hash of each token, with a number that belongs to it."""
        blocks = np.zeros((len(tokens), 2), "<u8")
        blocks[:, 0] = tokens
        if values is not None:
            blocks[:, 1] = (values + 0.0).astype("<f8").view("<u8")  # Adding zero makes -0.0 and 0.0 the same bits.
        return self._encrypt(blocks.view(np.uint8)).view("<u8")[:, 0].astype(np.uint64)

    def uniforms(self, tokens: Tokens, values: Floats | None = None) -> Floats:
        """One draw in (0, 1) for each person, which does not change with who else is in the cohort."""
        return np.asarray(((self.mix(tokens, values) >> np.uint64(12)) + 0.5) / 2.0**52, float)

    def _encrypt(self, blocks: NDArray[np.uint8]) -> NDArray[np.uint8]:
        cipher = Cipher(algorithms.AES(self.derive("block").secret), modes.ECB()).encryptor()
        return np.frombuffer(cipher.update(blocks.tobytes()), np.uint8).reshape(-1, BLOCK)
