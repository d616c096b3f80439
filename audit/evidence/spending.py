"""What private tables have cost a set of people."""

from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal


def total(epsilons: Iterable[float]) -> float:
    """Pure epsilons add. They are added as written, so that 0.1 and 0.2 fit a budget of 0.3."""
    return float(sum(Decimal(repr(epsilon)) for epsilon in epsilons))


@dataclass(frozen=True)
class Spending:
    """`others` are the epsilons of the other tables that hold any of these people.

    `is_paid` if this very table is in the ledger, and `is_foreign` if it was made elsewhere.
    """

    others: tuple[float, ...] = ()
    is_paid: bool = False
    is_foreign: bool = False
