"""The summary: the site's own coefficients and their covariance, with a row for each term and none for a person."""

from typing import Any

import numpy as np
import pandas as pd

from audit.extracts.base import Column, Extract
from audit.extracts.trace import Faults, Trace
from audit.findings import CannotJudge
from audit.policy.model import Policy
from audit.policy.plan import Plan
from audit.tables.cohort import Cohort, is_category, outlying, term_columns
from audit.tables.sheet import Sheet
from estimators.core.arrays import Floats
from estimators.core.results import Fit
from estimators.curves.experience import Experience

DIGITS = 6


def as_released(values: Floats) -> Floats:
    """Further digits would help no analysis, and would give a recipient more to solve for people with."""
    return np.array([float(f"{value:.{DIGITS}g}") for value in values.ravel()]).reshape(values.shape)


def summary_recipe(plan: Plan, fit: Fit) -> dict[str, Any]:
    """What the footprint keeps, to compare a later summary with. Another unit or a reversed flag keeps each |z|."""
    z = dict(zip(fit.names, np.abs(fit.coef / fit.se).tolist(), strict=True))
    return {"covariates": plan.covariates, "merge": plan.design.model_dump(mode="json")["merge"], "z": z}


class SummaryExtract(Extract):
    members_columns = ()
    has_curve = False
    shares_own_estimate = False
    is_own_estimate = True

    @classmethod
    def layout(cls, plan: Plan) -> list[Column]:
        return [
            Column("term", "string", "A term of the Cox model."),
            Column("coef", "number", "Its log hazard ratio, from the site's whole cohort."),
            *(
                Column(f"covariance_{number}", "number", f"The covariance of coef with that of {term}.")
                for number, term in enumerate(plan.terms, 1)
            ),
        ]

    def fit(self) -> Fit:
        if tuple(self.sheet.text("term")) != self.plan.terms:
            raise CannotJudge(f"A summary has one row for each of {', '.join(self.plan.terms)}, in that order.")
        coef, *columns = (self.sheet.numbers(column.name) for column in self.layout(self.plan)[1:])
        covariance = np.column_stack(columns)
        se = np.sqrt(np.maximum(np.diag(covariance), 0))
        if not se.all() or np.linalg.eigvalsh(covariance / np.outer(se, se))[0] < 10.0 ** (2 - DIGITS):
            raise CannotJudge("Some terms nearly repeat others. Leave one out, or centre a column before squaring it.")
        return Fit(self.plan.terms, coef, covariance)

    def experience(self) -> Experience:
        raise CannotJudge("A summary has no times, so there is no survival curve.")

    def trace(self, cohort: Cohort, members: Sheet | None, policy: Policy) -> Trace:
        own, released, faults = self.fit_local(cohort, None), self.fit(), Faults()
        given, true = (np.column_stack([fit.coef, fit.covariance]) for fit in (released, own))
        scale = np.column_stack([own.se, np.outer(own.se, own.se)])
        wrong = np.abs(given - true) > 10.0 ** (1 - DIGITS) * (np.abs(true) + scale)
        faults.add(wrong.any(axis=1), self.sheet, "This is not the cohort's own estimate")
        faults.add((given != as_released(given)).any(axis=1), self.sheet, f"A number has more than {DIGITS} digits")
        return Trace(
            faults=tuple(faults.found),
            people=np.arange(len(cohort)),
            cases=np.flatnonzero(cohort.event),
            followed=np.zeros(0, np.int64),
            given_away=self._carriers(cohort),
            held=np.arange(len(cohort.rows)),
        )

    def _carriers(self, cohort: Cohort) -> dict[str, int]:
        """A dose that only a few people took is a rare level, and so is a flag that nearly always equals another."""
        x, counts = term_columns(cohort.rows.terms, self.plan.terms), {}
        x = (x - x.mean(axis=0)) / x.std(axis=0)
        for term, values, residuals in zip(self.plan.terms, x.T, np.linalg.pinv(x), strict=True):
            varies, apart = outlying(values), outlying(residuals)
            found = {} if is_category(pd.Series(values)) else {"varies": varies}
            if 2 * apart.sum() < varies.sum():
                found["differs from the other terms"] = apart
            for how, rows in found.items():
                counts[f"people on whom {term} {how}"] = len(cohort.distinct(cohort.owners(np.flatnonzero(rows))))
                counts[f"events on whom {term} {how}"] = int(rows[cohort.rows.event].sum())
        return counts
