"""What the site has already let out about these people."""

from dataclasses import dataclass

from audit.risk.earlier import Earlier
from estimators.core.arrays import Floats
from estimators.core.terms import Terms


@dataclass(frozen=True)
class EarlierSums:
    """The terms that an earlier pooled release added up, coded for the present cohort."""

    release: Earlier
    terms: Terms
    steps: Floats
    quasi_identifiers: tuple[str, ...]


@dataclass(frozen=True)
class History:
    """`sums` covers the releases that share a case pool with this one; `unreadable` says why any of those is absent."""

    releases: tuple[Earlier, ...] = ()
    sums: tuple[EarlierSums, ...] = ()
    unreadable: tuple[str, ...] = ()
