"""The precision to expect of a private table, from its declared cells and a stated size. It reads no data."""

from dataclasses import dataclass
from typing import cast

import numpy as np

from audit.extracts.private_table import cell_terms
from audit.policy.design import PrivateTable
from audit.policy.plan import Plan
from estimators.core.errors import FitError
from estimators.core.results import Fit
from estimators.models.piecewise import Rates, fit_piecewise
from estimators.sampling.private_table import Noise

UNLESS_STATED = (5_000, 50_000)
EVENTS_UNLESS_STATED = 0.1
FOLLOWED = 0.75  # The share of the follow-up for which people are taken to be at risk.


@dataclass(frozen=True)
class Forecast:
    """`noisy` is None where the noise would outweigh the table."""

    people: int
    events: int
    noiseless: Fit
    noisy: Fit | None

    @property
    def ratio(self) -> float:
        return np.inf if self.noisy is None else float((self.noisy.se / self.noiseless.se).max())


def forecasts(plan: Plan) -> list[Forecast]:
    """With people and events spread evenly. Raises FitError if the cells cannot tell the model's terms apart."""
    design = cast(PrivateTable, plan.design)
    sizes = (design.expected_people,) if design.expected_people else UNLESS_STATED
    return [
        _forecast(plan, design, n, design.expected_events or max(round(EVENTS_UNLESS_STATED * n), 1)) for n in sizes
    ]


def _forecast(plan: Plan, design: PrivateTable, people: int, events: int) -> Forecast:
    edges, x = np.array(design.period_edges), cell_terms(plan)
    share = np.tile(np.diff(edges) / design.follow_up / design.cells, (design.cells, 1))
    table = edges, events * share, FOLLOWED * people * design.follow_up * share
    noiseless = fit_piecewise(Rates(*table), x, plan.terms)
    try:
        return Forecast(people, events, noiseless, fit_piecewise(Noise(design.epsilon).rates(*table), x, plan.terms))
    except FitError:
        return Forecast(people, events, noiseless, None)
