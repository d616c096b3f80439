"""What imperfect linkage does to the cohort's own estimate."""

from dataclasses import dataclass

import numpy as np

from audit.findings import CannotJudge, Judgement, counted, not_applicable
from audit.tables.cohort import Cohort, Linkage, group_codes, value_text
from estimators.core.arrays import Floats
from estimators.core.errors import InputError
from estimators.core.results import Fit
from estimators.linkage.methods import METHODS, fit_linkage_cox

IMPUTED = "mics"
# The records are in keyed order, so a fixed seed repeats the imputations without making them predictable.
SEED = 0


@dataclass(frozen=True)
class MatchRate:
    name: str
    people: int
    unequivocal: int
    equivocal: int

    @property
    def rate(self) -> float:
        return self.unequivocal / self.people


@dataclass(frozen=True)
class LinkageSummary:
    """`fits` has each method's Cox estimate, and `problems` the reason for each method that gave none."""

    groups: tuple[MatchRate, ...]
    fits: dict[str, Fit]
    problems: dict[str, str]

    def shift_of(self, extract: Fit) -> Floats:
        """How far each of the extract's estimates lies from the imputed one, in the extract's standard errors."""
        if IMPUTED not in self.fits:
            raise CannotJudge(f"The missing deaths cannot be imputed. {self.problems[IMPUTED]}")
        imputed = self.fits[IMPUTED]
        return np.abs(extract.coef - imputed.coef[[imputed.names.index(name) for name in extract.names]]) / extract.se


def summarize_linkage(linkage: Linkage) -> LinkageSummary:
    records, codes = linkage.records, group_codes(linkage.groups.to_frame("group"), ["group"])
    sure = records.unequivocal(linkage.threshold)
    groups = tuple(
        MatchRate(
            f"{linkage.exposure} = {value_text(linkage.groups.iloc[int(np.argmax(own))])}",
            int(own.sum()),
            int(sure[own].sum()),
            int((records.matched & ~sure)[own].sum()),
        )
        for own in (codes == code for code in range(codes.max() + 1))
    )
    fits, problems = {}, {}
    for method in METHODS:
        try:
            fits[method] = fit_linkage_cox(
                records, method, threshold=linkage.threshold, rng=np.random.default_rng(SEED)
            )
        except InputError as error:
            problems[method] = str(error)
    return LinkageSummary(groups, fits, problems)


def without_linkage(cohort: Cohort) -> Judgement:
    """Blank times are what unmatched people look like, so leaving `linkage` out of a request does not lift a rule."""
    if cohort.untimed:
        blank = counted(cohort.untimed, "person has", "people have")
        raise CannotJudge(f"{blank} no time. If they were not matched, declare the columns under cohort.linkage.")
    return not_applicable("The cohort's outcomes do not come from record linkage.")
