"""What the site has already let out about these people."""

from collections.abc import Callable
from dataclasses import dataclass

from audit.evidence.spending import Spending
from audit.policy.plan import Plan
from audit.risk.earlier import Earlier
from audit.tables.sheet import Sheet
from estimators.core.arrays import Floats


@dataclass(frozen=True)
class EarlierSums:
    """The terms that an earlier pooled release added up, coded for the present cohort."""

    release: Earlier
    names: tuple[str, ...]
    values: tuple[Floats, ...]
    sources: tuple[tuple[str, ...], ...]
    steps: Floats
    quasi_identifiers: tuple[str, ...]

    def has_pools_of(self, other: "EarlierSums") -> bool:
        return self.release.groups_as(other.release)


@dataclass(frozen=True)
class Sent:
    """An earlier release as its recipient has it, and how its cohort differs from the present one.

    `gone` and `joined` count the people who are in only one of the two, and `dropped` and `added` those of them for
    whom a change of filter may be the reason.
    """

    release: Earlier
    plan: Plan
    read: Callable[[], bytes]
    quasi_identifiers: tuple[str, ...]
    gone: int
    joined: int
    dropped: int
    added: int

    def sheet(self) -> Sheet:
        return Sheet(f"the extract of {self.release.release_id}", self.read())


@dataclass(frozen=True)
class History:
    """`sums` covers the releases that share a case pool with this one; `unreadable` says why any of those is absent."""

    releases: tuple[Earlier, ...] = ()
    sums: tuple[EarlierSums, ...] = ()
    unreadable: tuple[str, ...] = ()
    spending: Spending | None = None
    sent: tuple[Sent, ...] = ()
