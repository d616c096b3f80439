"""A fitted regression, with its terms' names and its checks."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from estimators.core.arrays import Bools
from estimators.core.errors import FitError
from estimators.core.partial_likelihood import Solution
from estimators.core.results import ChiSquare, Fit
from estimators.core.terms import Terms
from estimators.curves.curve import Curve
from estimators.models.proportional_hazards import ProportionalHazards, check_proportional_hazards


@dataclass(frozen=True, eq=False)
class Regression:
    fit: Fit
    rows: int
    events: int
    joint: dict[str, ChiSquare]  # for each covariate, the Wald test that all of its terms are zero
    reference: dict[str, str]  # each category's reference level
    notes: tuple[str, ...] = ()
    proportional_hazards: ProportionalHazards | None = None
    baseline: pd.DataFrame | None = field(default=None, repr=False)
    frequencies: pd.DataFrame | None = field(default=None, repr=False)
    people: int | None = None  # given where a person can have several rows

    def table(self) -> pd.DataFrame:
        return terms_table(self.fit)


def terms_table(fit: Fit) -> pd.DataFrame:
    """A row for each term: `coef`, `se`, the `ratio` exp(coef) with its 95% `lower` and `upper` limits, and `p`."""
    with np.errstate(over="ignore"):
        ratio, lower, upper = np.exp([fit.coef, *fit.interval])
    columns = {"coef": fit.coef, "se": fit.se, "ratio": ratio, "lower": lower, "upper": upper, "p": fit.p}
    return pd.DataFrame(columns, index=pd.Index(fit.names, name="term"))


def labelled(fit: Fit, terms: Terms, event: Bools, notes: tuple[str, ...]) -> Regression:
    joint = {name: fit.wald([fit.names[term] for term in own]) for name, own in terms.groups.items()}
    reference = {name: levels[0] for name, levels in terms.levels.items()}
    return Regression(fit, len(event), int(np.count_nonzero(event)), joint, reference, (*notes, *fit.notes))


def checked(result: Regression, solution: Solution, terms: Terms, curve: Curve | None = None) -> Regression:
    """Add the test of proportional hazards, or a note of why there is none."""
    try:
        return replace(result, proportional_hazards=check_proportional_hazards(solution, terms.groups, curve))
    except FitError as reason:
        return replace(result, notes=(*result.notes, str(reason)))
