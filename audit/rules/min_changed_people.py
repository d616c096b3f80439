"""A second summary is of the very same records, or differs from the first by at least N people.

Subtracting two fits gives the influence of whoever differs. Cases have nearly all the influence, so a crowd of others
hides none of them, and `min_cell` of those who differ must be cases.
"""

from collections.abc import Iterator

import numpy as np

from audit.evidence.bundle import Evidence, if_known
from audit.evidence.splits import splits
from audit.findings import Judgement, counted, judge, not_applicable
from audit.risk.earlier import Earlier
from audit.tables.cohort import group_codes
from estimators.core.arrays import Ints
from estimators.core.errors import InputError
from estimators.core.formula import formula_columns

SAME_Z = 1e-3


def check(evidence: Evidence, limit: int) -> Judgement:
    if evidence.plan.design.kind != "summary":
        return not_applicable("This design is not a summary.")
    cases = min(limit, evidence.policy.limits()["min_cell"] or limit)
    earlier = [one for one in evidence.history.releases if one.difference]
    found = [problem for one in earlier for problem in _problems(evidence, one, limit, cases)]
    sound = "No earlier summary differs from this one by only a few people."
    return judge(
        not found,
        seen=" ".join(found[:3]) or sound,
        public=sound,
        cure="Send the earlier summary again with poolgate ledger publish, or wait until at least "
        f"{counted(limit, 'person differs', 'people differ')}, {cases:,} of them with the event.",
    )


def _problems(evidence: Evidence, earlier: Earlier, people: int, cases: int) -> Iterator[str]:
    differing, events = earlier.difference or (0, 0)
    if differing >= people and events >= cases:
        return
    if differing:
        who = f"{counted(differing, 'person', 'people')}, {events:,} with the event"
        yield f"It differs from {earlier.release_id} by {who}."
    elif _answers_otherwise(evidence, earlier):
        yield f"It has the people and terms of {earlier.release_id}, yet other estimates, so some records changed."
    for what, cell in _regroupings(evidence, earlier):
        size = evidence.cohort.headcount(np.arange(len(cell)), cell)
        if ((size < people) | (np.bincount(cell, evidence.cohort.rows.event) < cases))[size > 0].any():
            yield f"With {earlier.release_id}, {what} set a few people apart."


def _answers_otherwise(evidence: Evidence, earlier: Earlier) -> bool:
    """This sees what a footprint cannot, such as a changed entry."""
    then, fit = earlier.recipe["summary"]["z"], if_known(lambda: evidence.extract_fit)
    if fit is None or set(then) != set(fit.names):
        return False
    return not np.allclose([then[name] for name in fit.names], np.abs(fit.coef / fit.se), SAME_Z / 10, SAME_Z)


def _regroupings(evidence: Evidence, earlier: Earlier) -> Iterator[tuple[str, Ints]]:
    """The cells that the two models make between them: `age > 90`, then `age > 91`, is a summary of those aged 91."""
    cohort, now, recipe = evidence.cohort.rows, evidence.plan, earlier.recipe["summary"]
    merged = now.design.model_dump(mode="json")["merge"]
    for name in {*merged, *recipe["merge"]} & set(now.sources):
        if merged.get(name) != recipe["merge"].get(name):
            yield f"the merged levels of {name}", group_codes(cohort.untouched, [name])
    held = set(cohort.columns.columns)
    then = [one for one in recipe["covariates"] if set(formula_columns([one], held)) <= held]
    if set(then) - set(now.covariates):
        try:
            both = splits(cohort, (*now.covariates, *then))
        except InputError:  # A column of that name now holds something else.
            return
        own = {frozenset(names) for model in (now.covariates, then) for names in splits(cohort, tuple(model)).crossed}
        for names in both.crossed:
            if frozenset(names) not in own:
                yield " and ".join(names), group_codes(both.frame, names)
