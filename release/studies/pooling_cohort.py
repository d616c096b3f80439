"""The simulated cohort of Juwara et al. (2023), and the pooled and synthetic copies made of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd

from estimators.core.arrays import Bools, Floats
from estimators.core.errors import FitError, InputError
from estimators.core.results import Fit
from estimators.models.clogit import fit_clogit
from estimators.models.cox import fit_cox
from estimators.sampling.pooling import Order, Pools, pool_sets
from estimators.sampling.samples import sample_risk_sets
from estimators.sampling.synthesis import synthesize
from release.studies.running import root, stream
from release.studies.scenarios import Numbers, PoolingSettings

TERMS = ("z1", "z2")
COHORT, SYNTHETIC = "cohort", "synthetic"
STILL_FOLLOWED = 0.01
LARGEST_LOG_HAZARD = 100


@dataclass(frozen=True, eq=False)
class People:
    time: Floats
    event: Bools
    x: Floats

    def fit(self, first: int = 0) -> Fit:
        """The Cox model of the terms from `first` on."""
        return fit_cox(self.time, self.event, self.x[:, first:], TERMS[first:])


@dataclass(frozen=True, eq=False)
class Pooled:
    people: People
    pools: Pools

    def fit(self, first: int = 0) -> Fit:
        sums = self.pools.sums(self.people.x[:, first:])
        pool, slot = np.indices(sums.shape[:2]).reshape(2, -1)
        return fit_clogit(pool, slot == 0, sums.reshape(-1, sums.shape[2]), TERMS[first:])


@dataclass(frozen=True)
class Scenario:
    """Weibull times of event and of censoring, with one shape; censoring is set to leave the share `events`."""

    settings: PoolingSettings
    coefficients: Numbers
    events: float

    @property
    def horizon(self) -> float:
        """Unless it is set, the time at which 1% of people are expected to be still followed."""
        hazards, weights = _hazards(self)
        rates = hazards + _censoring_rate(self)
        followed = root(lambda clock: weights @ np.exp(-rates * clock), STILL_FOLLOWED)
        return self.settings.until or float(followed ** (1 / self.settings.shape))

    @property
    def loadings(self) -> Floats:
        """The matrix that turns two independent standard normals into the covariates, less their means."""
        correlation = self.settings.correlation
        return np.asarray(np.array([[1, correlation], [0, np.sqrt(1 - correlation**2)]]) * self.settings.sds)


@dataclass(frozen=True)
class Design:
    kind: str
    controls: int | None = None
    pool_size: int | None = None

    @property
    def label(self) -> str:
        return self.kind if self.pool_size is None else f"pools of {self.pool_size}"


def designs(settings: PoolingSettings, controls: Sequence[int], sizes: Sequence[int]) -> list[Design]:
    pooled = [Design("pooled", count, size) for count in controls for size in sizes]
    return [Design(COHORT), *pooled, *[Design(SYNTHETIC)] * settings.synthetic]


@dataclass(frozen=True)
class Replicate:
    scenario: Scenario
    number: int

    def stream(self, *labels: object) -> np.random.Generator:
        return stream(
            self.scenario.settings.seed, self.scenario.coefficients, self.scenario.events, self.number, *labels
        )

    @property
    def order(self) -> Order:
        return "time" if self.scenario.settings.order == "time" else "random"

    @cached_property
    def cohort(self) -> People:
        scenario, settings, rng = self.scenario, self.scenario.settings, self.stream(COHORT)
        x = rng.standard_normal((settings.people, 2)) @ scenario.loadings + settings.means
        censoring = rng.exponential(size=len(x)) / _censoring_rate(scenario)
        failure = rng.exponential(size=len(x)) / (settings.baseline * np.exp(x @ scenario.coefficients))
        return People(np.minimum(failure, censoring) ** (1 / settings.shape), failure <= censoring, x)

    def data(self, design: Design) -> People | Pooled:
        cohort = self.cohort
        if design.controls is None or design.pool_size is None:
            return cohort if design.kind == COHORT else self._synthetic()
        if not cohort.event.any():
            raise FitError("There are no events.")
        # Every pool size starts from the same matched sets, as in the paper.
        rng = self.stream("controls", design.controls)
        sets = sample_risk_sets(cohort.time, cohort.event, design.controls, rng, allow_empty=True)
        return Pooled(cohort, pool_sets(sets, design.pool_size, rng, order=self.order))

    def _synthetic(self) -> People:
        cohort = self.cohort
        real = pd.DataFrame(cohort.x, columns=list(TERMS)).assign(event=cohort.event, time=cohort.time)
        copy = synthesize(real, self.stream(SYNTHETIC), min_leaf=self.scenario.settings.min_leaf, smooth=True)
        return People(copy["time"].to_numpy(float), copy["event"].to_numpy(bool), copy[list(TERMS)].to_numpy(float))


def _hazards(scenario: Scenario) -> tuple[Floats, Floats]:
    """People's hazards, which are log-normal, as the nodes and weights of a Gauss-Hermite rule."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    mean = np.log(scenario.settings.baseline) + np.dot(scenario.settings.means, scenario.coefficients)
    logs = mean + nodes * np.linalg.norm(scenario.loadings @ scenario.coefficients)
    if np.abs(logs).max() > LARGEST_LOG_HAZARD:
        raise InputError("These settings give hazards too extreme to simulate. Use smaller coefficients, means or sds.")
    return np.exp(logs), weights / weights.sum()


@cache
def _censoring_rate(scenario: Scenario) -> float:
    hazards, weights = _hazards(scenario)
    return root(lambda rate: weights @ (hazards / (hazards + rate)), scenario.events)
