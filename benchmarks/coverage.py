"""How often 95% intervals hold the truth, for each variance that no other package gives a figure for.

Run `python -m benchmarks.coverage`. It prints a Markdown table, and exits 1 if a row lies outside 93 to 97%.
"""

import sys
from collections.abc import Callable, Iterator
from itertools import product

import click
import numpy as np
import pandas as pd
from numpy.random import Generator
from scipy.special import expit

import estimators as est
from estimators.core.arrays import Floats
from estimators.sampling.sampling_model import fit_sampling_model
from release.tuning.replicates import run_replicates

PEOPLE = 4000
EFFECTS = {"x": 0.7, "z": 0.5}  # x is a binary exposure, and z a standard normal confounder
RATE, LATEST_ENTRY, HORIZON = 0.012, 4.0, 8.0
BAND = (93.0, 97.0)
FOLLOW_UP = ("time", "event")

Checks = Iterator[tuple[str, bool]]


def chance_exposed(z: Floats) -> Floats:
    return np.asarray(expit(0.6 * z))


def hazard(x: Floats | int, z: Floats) -> Floats:
    return np.asarray(RATE * np.exp(EFFECTS["x"] * x + EFFECTS["z"] * z))


def cohort(rng: Generator) -> pd.DataFrame:
    """Half enter at time 0 and half later; whoever has failed by then is never seen."""
    z = rng.normal(size=PEOPLE)
    x = (rng.random(PEOPLE) < chance_exposed(z)).astype(float)
    failure, end = rng.exponential(1 / hazard(x, z)), np.minimum(rng.uniform(6, 13, PEOPLE), 11)
    entry = np.maximum(rng.uniform(-LATEST_ENTRY, LATEST_ENTRY, PEOPLE), 0)
    people = pd.DataFrame({"x": x, "z": z, "entry": entry, "time": np.minimum(failure, end), "event": failure < end})
    people = people.assign(id=np.arange(PEOPLE), high=z > 0, proxy=x + rng.normal(size=PEOPLE))
    return people[failure > entry]


def true_survival(among: int | None = None, setting: int | None = None, until: Floats | float = HORIZON) -> float:
    """Survival `among` the people with one exposure; or else of the entrants, with their exposure `setting`."""
    z, density = np.polynomial.hermite_e.hermegauss(60)
    total = mass = 0.0
    for x in (0, 1) if among is None else (among,):
        share = density * (chance_exposed(z) if x else 1 - chance_exposed(z))
        if among is None:
            share *= 1 - np.expm1(-hazard(x, z) * LATEST_ENTRY) / (hazard(x, z) * LATEST_ENTRY)
        total += np.mean(np.exp(-np.outer(until, hazard(x if setting is None else setting, z))) @ share)
        mass += share.sum()
    return total / mass


def coefficients(result: est.Regression) -> Checks:
    for name, lower, upper in zip(result.fit.names, *result.fit.interval, strict=True):
        yield f"log hazard ratio of {name}", lower <= EFFECTS[name] <= upper


def holds(interval: est.Estimate | None, truth: float) -> bool:
    return interval is not None and interval.lower <= truth <= interval.upper


def contrasts(result: est.Comparison, truth: list[float]) -> Checks:
    exposed = result.groups["1"]
    yield "survival of the exposed", exposed.lower[0] <= truth[1] <= exposed.upper[0]
    yield "risk difference", holds(result.differences["1"], truth[0] - truth[1])


def samuelsen(rng: Generator) -> Checks:
    people = cohort(rng)
    seed = int(rng.integers(2**32))
    drawn = est.draw_nested_case_control(people, *FOLLOW_UP, 2, seed=seed, entry="entry", match="high", weights=True)
    sets = drawn.table(people)
    yield from coefficients(
        est.samuelsen_regression(sets, *FOLLOW_UP, ["x", "z"], "id", "sampling_weight", entry="entry", strata="high")
    )


def case_cohort(rng: Generator) -> Checks:
    people = cohort(rng)
    drawn = est.draw_case_cohort(people, "event", fraction=0.2, strata="high", seed=int(rng.integers(2**32)))
    sizes = drawn.cohort_sizes
    result = est.case_cohort_regression(
        drawn.table(people),
        *FOLLOW_UP,
        ["x", "z"],
        "subcohort",
        entry="entry",
        sampling_strata="high",
        cohort_size=sizes,
    )
    yield from coefficients(result)
    check = result.proportional_hazards
    yield "proportional hazards accepted at 5%", check is not None and check.overall.p > 0.05


def case_cohort_fine_gray(rng: Generator) -> Checks:
    """The cause of interest has the incidence 1 − (1 − 0.1 (1 − exp(−t)))^ratio, as in Fine and Gray (1999)."""
    x, z, draw = rng.integers(2, size=PEOPLE).astype(float), rng.normal(size=PEOPLE), rng.random(PEOPLE)
    reached = (1 - np.power(1 - draw, RATE / hazard(x, z))) / 0.1
    failure = np.where(reached < 1, -np.log1p(-reached * (reached < 1)), rng.exponential(np.exp(0.3 * x)))
    end = rng.uniform(0.5, 3, PEOPLE)
    cause = np.where(failure < end, np.where(reached < 1, 1, 2), 0)
    people = pd.DataFrame({"x": x, "z": z, "time": np.minimum(failure, end), "event": cause})
    people["drawn"] = rng.permutation(PEOPLE) < 0.2 * PEOPLE
    yield from coefficients(
        est.case_cohort_regression(people, *FOLLOW_UP, ["x", "z"], "drawn", model="fine-gray", event_value=1)
    )


def two_phase_sample(rng: Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The cohort with x blank for the unobserved, and the observed alone with their true weights."""
    people = cohort(rng)
    chance = expit(-1.8 + 2.6 * people.event + 0.4 * people.proxy)
    seen = rng.random(len(people)) < chance
    return people.assign(x=people.x.where(seen)), people.assign(weight=1 / chance)[seen]


def two_phase_cox(rng: Generator) -> Checks:
    people, _ = two_phase_sample(rng)
    yield from coefficients(est.two_phase_regression(people, *FOLLOW_UP, ["x", "z"], "event+proxy", entry="entry"))


def two_phase_cox_from_weights(rng: Generator) -> Checks:
    people, _ = two_phase_sample(rng)
    model = fit_sampling_model(people.x.notna().to_numpy(), people, "event+proxy")
    seen = people.assign(weight=model.weights)[model.observed]
    yield from coefficients(
        est.two_phase_regression(seen, *FOLLOW_UP, ["x", "z"], "event+proxy", entry="entry", weights="weight")
    )


def two_phase_curves(rng: Generator) -> Checks:
    people, _ = two_phase_sample(rng)
    result = est.two_phase_survival(people, *FOLLOW_UP, "x", "event+proxy", at=HORIZON, target=0, entry="entry")
    yield from contrasts(result, [true_survival(among=x) for x in (0, 1)])


def standardized(rng: Generator) -> Checks:
    people, _ = two_phase_sample(rng)
    result = est.standardized_survival(
        people, *FOLLOW_UP, "x", "event+proxy", covariates="z", at=HORIZON, target=0, entry="entry"
    )
    truth, crude = [true_survival(setting=x) for x in (0, 1)], true_survival()
    yield from contrasts(result, truth)
    yield "crude survival", result.crude is not None and result.crude.lower[0] <= crude <= result.crude.upper[0]
    yield "difference from the crude risk", holds(result.crude_difference, truth[0] - crude)
    yield "attributable risk", holds(result.attributable_risk, 1 - (1 - truth[0]) / (1 - crude))


def weighted_kaplan_meier(rng: Generator) -> Checks:
    _, seen = two_phase_sample(rng)
    result = est.survival_curves(seen, *FOLLOW_UP, by="x", weights="weight", entry="entry", rmst=HORIZON)
    mean = HORIZON * true_survival(among=1, until=(np.arange(200) + 0.5) * HORIZON / 200)
    yield "restricted mean of the exposed", holds(result.groups["1"].rmst, mean)


STUDIES: dict[str, Callable[[Generator], Checks]] = {
    "Samuelsen: 2 matched controls": samuelsen,
    "Case-cohort, weighted: stratified 20%": case_cohort,
    "Case-cohort Fine-Gray: 20%": case_cohort_fine_gray,
    "Two-phase Cox": two_phase_cox,
    "Two-phase Cox, from the weights alone": two_phase_cox_from_weights,
    "Two-phase curves": two_phase_curves,
    "Standardized": standardized,
    "Kaplan-Meier with sampling weights": weighted_kaplan_meier,
}


def replicate(job: tuple[int, int, int]) -> list[tuple[str, str, bool]]:
    name, study = list(STUDIES.items())[job[1]]
    return [(name, quantity, bool(covered)) for quantity, covered in study(np.random.default_rng(job))]


@click.command(help=__doc__)
@click.option("--replicates", type=click.IntRange(min=1), default=2000, show_default=True)
@click.option("--seed", type=click.IntRange(min=0), default=1, show_default=True)
@click.option("--workers", type=click.IntRange(min=1), help="Processes to use. Default: one for each core.")
def main(replicates: int, seed: int, workers: int | None) -> None:
    jobs = list(product([seed], range(len(STUDIES)), range(replicates)))
    rows = [row for rows in run_replicates(replicate, jobs, workers=workers) for row in rows]
    coverage = 100 * pd.DataFrame(rows).groupby([0, 1], sort=False)[2].mean()
    click.echo("| Analysis | Quantity | Coverage |\n| --- | --- | ---: |")
    for study, quantity, percent in coverage.reset_index().to_numpy():
        click.echo(f"| {study} | {quantity} | {percent:.1f}% |")
    sys.exit(0 if coverage.between(*BAND).all() else 1)


if __name__ == "__main__":
    main()
