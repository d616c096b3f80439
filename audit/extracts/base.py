"""What every design's extract can do."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, Literal

from audit.extracts.trace import Trace
from audit.policy.design import AnyDesign
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.tables.cohort import Cohort, term_columns
from audit.tables.sheet import Sheet
from estimators.core.arrays import Bools, Floats, Ints
from estimators.core.results import Fit
from estimators.curves.experience import Experience
from estimators.models.cox import fit_cox


@dataclass(frozen=True)
class Column:
    name: str
    type: Literal["string", "integer", "number"]
    meaning: str
    required: bool = True


@dataclass(frozen=True)
class Extract(ABC):
    """`fit` and `experience` use the outgoing bytes alone, so the site and the recipient run the same code."""

    plan: Plan
    sheet: Sheet
    repeats: Sheet | None = None  # The earlier release whose sets these are.

    members_columns: ClassVar[tuple[str, ...]]
    has_curve: ClassVar[bool] = True
    shares_own_estimate: ClassVar[bool] = True  # Whether the site's own, rounded, goes in the codebook.
    is_own_estimate: ClassVar[bool] = False  # Whether the extract is that estimate, and nothing else.
    warning: ClassVar[str] = ""  # Against a misuse that software does not catch.

    @classmethod
    @abstractmethod
    def layout(cls, plan: Plan) -> list[Column]:
        """The declared columns, in order."""

    @abstractmethod
    def fit(self) -> Fit: ...

    @abstractmethod
    def experience(self) -> Experience: ...

    @abstractmethod
    def trace(self, cohort: Cohort, members: Sheet | None, policy: Policy) -> Trace: ...

    def matched_rows(self) -> tuple[Ints, Bools, Floats] | None:
        """Each row's set, case flag and terms, where the fit is conditional on sets. Several sites' can be stacked."""
        return None

    def as_found(self) -> AnyDesign:
        """The declared design, with any sizes replaced by those that the extract really has."""
        return self.plan.design

    def fit_local(self, cohort: Cohort, fit_sample: Callable[[], Fit] | None) -> Fit:
        """The site's own estimate, from untouched data. `fit_sample` is given where only a sample was measured."""
        if fit_sample is not None:
            return fit_sample()
        rows = cohort.rows
        x, strata = term_columns(rows.untouched_terms, self.plan.terms), rows.groups(self.plan.design.matched_on)
        return fit_cox(rows.time, rows.event, x, self.plan.terms, entry=rows.entry, strata=strata)


def person_columns(plan: Plan, whose: str) -> list[Column]:
    """The cohort's own columns that leave."""
    return [
        Column(name, "string" if name in plan.levels else "number", f"{whose} {name}{unit_of(plan, name)}.")
        for name in plan.columns
    ]


def unit_of(plan: Plan, name: str) -> str:
    return f", in {plan.units[name]}" if name in plan.units else ""


def lateness(plan: Plan) -> str:
    return f"in {plan.time_unit}, made {plan.shift_days} days late" if plan.shift_days else f"in {plan.time_unit}"
