"""A study across sites that differ in baseline hazard, case mix and effect, combined in each of `analyze`'s ways."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimators.core.arrays import Floats
from estimators.core.errors import FitError
from estimators.core.results import Z_95, Fit
from estimators.models.clogit import fit_clogit
from estimators.models.cox import fit_cox
from estimators.models.random_effects import fixed_effects
from estimators.sampling.pooling import pool_sets
from estimators.sampling.samples import sample_risk_sets
from release.recipient.disagreement import DISAGREE
from release.recipient.own_estimates import Term
from release.report.charts import Interval, forest_chart
from release.report.discretion import Outgoing
from release.studies.running import Record, Results, Runner, accuracy, replicate, stream, summarise
from release.studies.scenarios import NetworkSettings

TERMS = ("exposed", "age")
METHODS = ("joint", "fixed", "random")
AGE_EFFECT = 0.4  # For ten years.
EVENT_RATE = 0.15  # The cumulative hazard of an unexposed person of 60, at the end of follow-up.


@dataclass(frozen=True)
class Network:
    settings: NetworkSettings
    sites: int
    difference: str

    def differs_in(self, what: str) -> bool:
        return self.difference in (what, "all")

    def draw_effect(self, rng: np.random.Generator) -> float:
        return rng.normal(self.settings.effect, self.settings.effect_sd * self.differs_in("effect"))

    def draw_site(self, rng: np.random.Generator) -> tuple[Fit, Floats]:
        """A site's own estimate, rounded as it leaves, and its sums by pool, slot and term."""
        settings, is_mixed = self.settings, self.differs_in("case-mix")
        people = round(settings.people * 2 ** rng.uniform(-1, 1))
        rate, shape = np.exp(rng.normal(0, [0.5, 0.3])) if self.differs_in("baseline") else (1, 1)
        share, mean_age = (rng.uniform(0.15, 0.6), rng.uniform(-1, 1)) if is_mixed else (0.35, 0)
        exposed = rng.random(people) < share
        x = np.column_stack([exposed, rng.normal(mean_age + 0.3 * exposed)])
        hazard = EVENT_RATE * rate * np.exp(x @ [self.draw_effect(rng), AGE_EFFECT])
        failure, lost = (rng.exponential(size=people) / hazard) ** (1 / shape), rng.uniform(0.3, 1, people)
        time, event = np.minimum(failure, lost), failure <= lost
        own = Outgoing(1, 1).fit(fit_cox(time, event, x, TERMS))
        sets = sample_risk_sets(time, event, settings.controls, rng, allow_empty=True)
        return own, pool_sets(sets, settings.pool_size, rng).sums(x)


def network_study(settings: NetworkSettings, run: Runner) -> Results:
    cases = [Network(settings, sites, difference) for sites in settings.sites for difference in settings.differences]
    records = replicate(run, "Networks", _combine, cases, settings.replicates)
    table = summarise(records, ["sites", "difference", "method"], _summary)
    return Results({"network": table}, {"network": _forest(table)})


def _combine(item: tuple[Network, int]) -> list[Record]:
    network, number = item
    rng = stream(network.settings.seed, network.sites, network.difference, number)
    where = {"sites": network.sites, "difference": network.difference, "truth": network.settings.effect}
    try:
        own, pools = zip(*(network.draw_site(rng) for _ in range(network.sites)), strict=True)
        sums = np.concatenate(pools)
        pool, slot = np.indices(sums.shape[:2]).reshape(2, -1)
        joint = fit_clogit(pool, slot == 0, sums.reshape(-1, len(TERMS)), TERMS)
    except FitError:
        return [where | {"method": method, "estimate": np.nan} for method in METHODS]
    term = Term(TERMS[0], (), *np.array([(fit.coef[0], fit.se[0]) for fit in own]).T)
    found = fixed_effects(joint.coef[:1], joint.se[:1]), term.fixed, term.random
    records = [
        where | {"method": method, "estimate": one.coef, "se": one.se, "lower": one.lower, "upper": one.upper}
        for method, one in zip(METHODS, found, strict=True)
    ]
    low, high = found[-1].prediction or (np.nan, np.nan)
    records[-1] |= {"predicted": low <= network.draw_effect(rng) <= high, "warned": term.q[1] < DISAGREE}
    return records


def _summary(done: pd.DataFrame) -> Record:
    return accuracy(done) | {
        "bias": (done.estimate - done.truth).mean(),
        "coverage": done.truth.between(done.lower, done.upper).mean(),
        "width": (done.upper - done.lower).mean(),
        "predicted": done.predicted.astype(float).mean(),
        "warned": done.warned.astype(float).mean(),
    }


def _forest(table: pd.DataFrame) -> str:
    rows: dict[str, list[Interval | None]] = {}
    for row in table.to_dict("records"):
        bias, reach = row["bias"], Z_95 * np.nan_to_num(row["empirical_se"])
        interval = Interval(bias, bias - reach, bias + reach) if row["replicates"] else None
        rows.setdefault(f"{row['sites']} sites: {row['difference']}", []).append(interval)
    return forest_chart(list(rows.items()), METHODS, "Error in the log hazard ratio (mean ± 1.96 SD)", ratios=False)
