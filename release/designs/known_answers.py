"""A check that this machine draws what every earlier one drew.

NumPy may change a `Generator`'s stream in any version. A site would then give the same request a second sample.
"""

import hashlib
from collections.abc import Callable, Iterator
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np
import pandas as pd

from estimators.core.errors import InputError
from estimators.sampling.synthesis import synthesize
from release.site.keyed import Key


def _stream(rng: np.random.Generator) -> Iterator[Any]:
    """Every way in which the builders call a generator, over sizes on both sides of each word's width."""
    bounds = np.array([1, 2, 3, 200, 257, 65_537, 10**7, 2**31 + 9, 2**32, 2**40])
    yield rng.integers(np.tile(bounds, (40, 1)))
    yield rng.integers(1, 4, 101)
    yield rng.integers(2**31)
    yield rng.random((2, 51)) * 2.0**53
    yield rng.permutation(70_001)
    yield rng.permutation(np.arange(600).reshape(-1, 3))
    yield np.round(rng.standard_normal(2000) * 1e6)


def _trees(rng: np.random.Generator) -> Iterator[Any]:
    place = np.arange(240)
    real = pd.DataFrame({"a": place % 3 == 0, "b": place * 37 % 101, "c": place * 53 % 89 + place * 37 % 101})
    yield synthesize(real, rng, min_leaf=10, smooth=True).to_numpy(float)


KNOWN: dict[str, tuple[Callable[[np.random.Generator], Iterator[Any]], str]] = {
    "numpy": (_stream, "68e224abc3608559"),
    "scikit-learn": (_trees, "c2be7906532267ce"),
}


def answer(library: str) -> str:
    drawn = KNOWN[library][0](Key(b"known answers").generator())
    return hashlib.sha256(b"".join(np.asarray(one).astype("<i8").tobytes() for one in drawn)).hexdigest()[:16]


@cache
def require_known_answers(library: str) -> None:
    if answer(library) != KNOWN[library][1]:
        raise InputError(
            f"{library} {metadata.version(library)} does not draw the random numbers that earlier versions drew, so a "
            "request could get a second sample of the same people. Nothing was built. Install the version of "
            f"{library} that poolgate's requirements.lock names, or upgrade poolgate."
        )
