"""Everything that the rules may look at. Each piece is worked out once, or raises CannotJudge each time."""

from collections.abc import Callable, Hashable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar, cast

from audit.evidence.filters import Apart
from audit.evidence.history import History
from audit.evidence.linkage import LinkageSummary, summarize_linkage
from audit.evidence.site_fit import SiteFit, fit_site, is_plain_cox
from audit.evidence.utility import Comparison, Curves, cohort_curve, settling_time
from audit.extracts.base import Extract
from audit.extracts.kinds import parse_extract
from audit.extracts.trace import Trace
from audit.findings import CannotJudge
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.tables.cohort import Cohort
from audit.tables.sheet import Sheet
from estimators.core.errors import InputError
from estimators.core.results import Fit
from estimators.curves.experience import product_limit

T = TypeVar("T")
Memo = dict[Hashable, Any]
UNFITTED = "The model cannot be fitted to the site's own data. "


@dataclass(frozen=True)
class Evidence:
    """`data` is the outgoing extract.csv, and `members` the private list of who is in it.

    `cohort_memo` keeps what does not depend on the extract, so several trial extracts of one cohort can share it.
    `repeats` is the extract.csv of an earlier release whose sample this one takes up again.
    `apart` is None unless there are earlier releases to compare with, and it or one of them has a filter.
    """

    policy: Policy
    plan: Plan
    cohort: Cohort
    data: bytes
    members: bytes | None
    history: History = field(default_factory=History)
    memo: Memo = field(default_factory=dict, repr=False)
    cohort_memo: Memo = field(default_factory=dict, repr=False)
    repeats: bytes | None = field(default=None, repr=False)
    apart: tuple[Apart, ...] | None = None
    hasty: bool = False  # In a search: refuse sooner where a long count might yet acquit. A pass is the same.

    @property
    def extract(self) -> Extract:
        return once(self.memo, "extract", lambda: parse_extract(self.plan, self.data, self.repeats))

    @property
    def trace(self) -> Trace:
        def follow() -> Trace:
            members = None if self.members is None else Sheet("members.csv", self.members)
            if members is not None and not len(members):
                raise CannotJudge("The list of members is empty.")
            return self.extract.trace(self.cohort, members, self.policy)

        return once(self.memo, "trace", follow)

    @property
    def extract_fit(self) -> Fit:
        return once(self.memo, "fit", self.extract.fit, "The model cannot be fitted to the extract. ")

    @property
    def local_fit(self) -> Fit:
        if is_plain_cox(self.cohort, self.plan):
            return site_fit(self.cohort, self.plan, self.cohort_memo).fit
        memo = self.cohort_memo if self.cohort.measured.all() else self.memo
        key = ("local", self.plan.terms, self.plan.design.matched_on)
        extract, fit_sample = self.extract, None if self.cohort.measured.all() else self.trace.fit_sample
        return once(memo, key, lambda: extract.fit_local(self.cohort, fit_sample), UNFITTED)

    @property
    def sample_fit(self) -> Fit | None:
        """The same people as the extract's, untouched. It explains a gap and decides nothing, so it may be absent."""
        with suppress(CannotJudge):
            if (fit := self.trace.fit_sample) is not None and self.cohort.measured.all():
                return once(self.memo, "sample", fit)
        return None

    @property
    def comparison(self) -> Comparison:
        return Comparison(self.local_fit, self.extract_fit)

    @property
    def curves(self) -> Curves:
        own = once(self.cohort_memo, "curve", lambda: cohort_curve(self.cohort, self.policy.disclosure.min_risk_set))
        drawn = once(self.memo, "curve", lambda: product_limit([self.extract.experience()]))
        return Curves(own, drawn, settling_time(self.cohort, self.plan))

    @property
    def linkage(self) -> LinkageSummary | None:
        linkage = self.cohort.linkage
        return None if linkage is None else once(self.cohort_memo, "linkage", lambda: summarize_linkage(linkage))

    def work_ahead(self) -> None:
        """Do the slow work on two cores, before the rules ask for it piece by piece."""

        def work_out(*pieces: str) -> None:
            for piece in pieces:
                if_known(partial(getattr, self, piece))

        work_out("extract")
        with ThreadPoolExecutor(1) as beside:
            own = beside.submit(work_out, "local_fit", "linkage", "extract_fit", "curves")
            work_out("trace", "sample_fit")
            own.result()


def site_fit(cohort: Cohort, plan: Plan, memo: Memo) -> SiteFit:
    return once(memo, ("site", plan.terms, plan.design.matched_on), lambda: fit_site(cohort, plan), UNFITTED)


@contextmanager
def fitting_site(cohort: Cohort, plan: Plan, memo: Memo) -> Iterator[None]:
    """The site's own fit needs no extract, so another core can make it while one is built."""
    with ThreadPoolExecutor(1) as beside:
        fitted = beside.submit(if_known, lambda: is_plain_cox(cohort, plan) and site_fit(cohort, plan, memo))
        yield
        fitted.result()


def once(memo: Memo, key: Hashable, work: Callable[[], T], problem: str = "") -> T:
    if key not in memo:
        try:
            memo[key] = work()
        except CannotJudge as error:
            memo[key] = error
        except InputError as error:
            memo[key] = CannotJudge(f"{problem}{error}")
    if isinstance(memo[key], CannotJudge):
        raise memo[key]
    return cast(T, memo[key])


def if_known(work: Callable[[], T]) -> T | None:
    """For reporting, once the rules have already failed on whatever cannot be worked out."""
    try:
        return work()
    except CannotJudge:
        return None
