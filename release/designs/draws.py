"""Every random choice in an extract, keyed so that asking again gives the same answer."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from audit.policy.declared import DAYS
from audit.policy.plan import Plan
from audit.tables.cohort import Cohort
from estimators.core.arrays import Floats, Ints, Tokens
from estimators.core.ranks import count_up_to
from estimators.sampling.backdating import shift_at
from release.designs.known_answers import require_known_answers
from release.designs.reuse import Precedent
from release.intake.coarsening import tidy
from release.site.keyed import Key

STEPS_IN_RANGE = 20
# What pseudonyms depend on. It never grows, so that an upgrade changes none.
NAMING = {
    "design", "covariates", "terms", "columns", "sources", "levels", "units", "time_unit", "time_origin",
    "delayed_entry", "competing_risks", "event_column", "shift_days", "last_time",
}  # fmt: skip


@dataclass(frozen=True)
class Draws:
    """Samples depend on the people and their outcomes, and never on a covariate, a title or the order of the rows."""

    key: Key
    tokens: Tokens
    cohort: Cohort
    precedent: Precedent | None = None  # An earlier sample, to be used in place of a fresh one.

    @cached_property
    def outcomes(self) -> Key:
        """It is the order of the times that is keyed, so that stating them in another unit is no new draw."""
        spells = self.cohort.spells
        tokens = self.tokens if spells.person is None else self.tokens[spells.person]
        moments = np.unique(spells.time[spells.event])
        times = [spells.time] if spells.entry is None else [spells.time, spells.entry]
        return self.key.derive("draws", tokens, spells.event, *(count_up_to(moments, time) for time in times))

    def generator(self, purpose: str) -> np.random.Generator:
        require_known_answers("numpy")
        return self.outcomes.derive(purpose).generator()

    def late(self, plan: Plan, people: Ints, true: Floats, purpose: str = "time", gap: Floats | None = None) -> Floats:
        """Each time plus the least shift and a half-normal draw cut at the most, on a round grid.

        A person's draw depends on nobody else, so no later release shows another noisy copy of the same time. It does
        depend on the scale: one draw at two scales would give two equations for the true time.
        """
        (least, most), unit = plan.shift_range, DAYS[plan.time_unit]
        width = most - least
        spread = np.full(len(true), width / 2) if gap is None else np.maximum(gap, width) / 2
        key = self.key.derive("noise", purpose, str(plan.shift_days))
        chance = key.uniforms(key.mix(self.tokens[people], np.round(true * unit, 3)), np.round(spread * unit, 3))
        shift = shift_at(chance, least, width, spread)
        grid = time_grid(plan)
        steps = np.clip(
            np.round((true + shift) / grid), earliest_step(plan, true), np.floor((true + most) / grid + 1e-9)
        )
        return tidy(steps * grid)

    def pseudonyms(self, plan: Plan, people: Ints, values: Floats | None = None) -> "pd.Series[Any]":
        """Names that differ from one request to another. Sorting by them shuffles the rows."""
        key = self.outcomes.derive("pseudonyms", plan.model_dump_json(include=NAMING))
        hashed = key.mix(self.tokens[people], values)
        digits = np.frombuffer(hashed.astype(">u8").tobytes().hex().encode(), "S16")
        return "p" + pd.Series(digits.astype("U16"), dtype="str")


def time_grid(plan: Plan) -> float:
    least, most = plan.shift_range
    return 10.0 ** math.floor(math.log10((most - least) / STEPS_IN_RANGE))


def earliest_step(plan: Plan, true: Floats) -> Floats:
    return np.ceil((true + plan.shift_range[0]) / time_grid(plan) - 1e-9)
