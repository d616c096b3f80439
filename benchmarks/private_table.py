"""The private table beside pooling, on the same simulated registries: coverage, and the cost in precision.

Run `python -m benchmarks.private_table`. It prints a Markdown table. OpenDP takes no seed, so runs differ a little.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import product

import click
import numpy as np
import pandas as pd
from numpy.random import Generator

from audit.policy.design import PrivateTable
from audit.tables.declared_cells import cell_frame, cell_of
from estimators.core.arrays import Bools, Floats
from estimators.core.errors import FitError
from estimators.core.results import Fit
from estimators.models.clogit import fit_clogit
from estimators.models.cox import fit_cox
from estimators.models.piecewise import Rates, fit_piecewise
from estimators.sampling.pooling import pool_sets
from estimators.sampling.private_table import STEPS, Noise, Tally, tally
from estimators.sampling.samples import sample_risk_sets
from release.tuning.replicates import run_replicates

EFFECTS = {"age": 0.05, "male": 0.0, "smoker": 0.5}
SIZES, EPSILONS = (5_000, 50_000), (0.5, 1.0, 2.0)
SCALES = {"10%": 24_000.0, "3%": 70_000.0}  # Weibull scales, in days, by the share of people who have the event.
SHAPE = 1.2
CELLS = {"follow_up": 3000, "band": {"age": [50, 55, 60, 65, 70, 75]}, "levels": {"male": [0, 1], "smoker": [0, 1]}}
DESIGN = PrivateTable.model_validate({"kind": "private-table", "epsilon": 1} | CELLS)
EDGES, X = np.array(DESIGN.period_edges), cell_frame(DESIGN, ())[list(EFFECTS)].to_numpy()
COX, NOISELESS = "Cox, on the whole cohort", "Table without noise"


@dataclass(frozen=True, eq=False)
class Registry:
    x: Floats
    time: Floats
    event: Bools

    @classmethod
    def simulate(cls, rng: Generator, people: int, scale: float = SCALES["10%"]) -> "Registry":
        """Age is exact and the hazard rises smoothly, so the bands and periods are approximations, as in life."""
        x = np.column_stack([rng.uniform(50, 75, people), rng.random(people) < 0.5, rng.random(people) < 0.3])
        risk = np.exp((x - [60, 0, 0]) @ list(EFFECTS.values()))
        onset = scale * (rng.exponential(size=people) / risk) ** (1 / SHAPE)
        end = np.minimum(rng.uniform(1500, 3650, people), DESIGN.follow_up)
        return cls(x, np.minimum(onset, end), onset <= end)

    def table(self) -> Tally:
        cell = cell_of(DESIGN, pd.DataFrame(self.x, columns=list(EFFECTS)))
        return tally(cell, DESIGN.cells, EDGES, self.time, self.event, None)

    def pooled_fit(self, rng: Generator) -> Fit:
        sets = sample_risk_sets(self.time, self.event, 5, rng, allow_empty=True)
        sums = pool_sets(sets, 4, rng, order="time").sums(self.x)
        pool, slot = np.indices(sums.shape[:2]).reshape(2, -1)
        return fit_clogit(pool, slot == 0, sums.reshape(-1, sums.shape[2]), tuple(EFFECTS))


def table_fit(table: Tally, noise: Noise | None = None) -> Fit:
    figures = EDGES, table.events.astype(float), table.steps * DESIGN.follow_up / STEPS
    return fit_piecewise(noise.rates(*figures) if noise else Rates(*figures), X, tuple(EFFECTS))


def analyses(people: Registry, rng: Generator) -> Iterator[tuple[str, Callable[[], Fit]]]:
    true = people.table()
    yield COX, partial(fit_cox, people.time, people.event, people.x, tuple(EFFECTS))
    yield NOISELESS, partial(table_fit, true)
    for noise in map(Noise, EPSILONS):
        yield f"Private table, ε = {noise.epsilon:g}", partial(table_fit, noise.added_to(true), noise)
    yield "Pools of 4, with 5 controls", partial(people.pooled_fit, rng)


def replicate(job: tuple[int, str, int, int]) -> list[dict[str, object]]:
    seed, events, size, number = job
    rng = np.random.default_rng([seed, int(SCALES[events]), size, number])
    rows: list[dict[str, object]] = []
    for name, analyse in analyses(Registry.simulate(rng, size, SCALES[events]), rng):
        with suppress(FitError):
            fit = analyse()
            about = {"events": events, "people": size, "design": name}
            rows += [
                about | {"term": term, "se": se, "covered": abs(coef - truth) < 1.96 * se}
                for (term, truth), coef, se in zip(EFFECTS.items(), fit.coef, fit.se, strict=True)
            ]
    return rows


@click.command(help=__doc__)
@click.option("--replicates", type=click.IntRange(min=1), default=1000, show_default=True)
@click.option("--seed", type=click.IntRange(min=0), default=1, show_default=True)
@click.option("--workers", type=click.IntRange(min=1), help="Processes to use. Default: one for each core.")
def main(replicates: int, seed: int, workers: int | None) -> None:
    jobs = list(product([seed], SCALES, SIZES, range(replicates)))
    runs = pd.DataFrame([row for rows in run_replicates(replicate, jobs, workers=workers) for row in rows])
    click.echo("| Events | People | Design | Coverage | Error, against Cox | Against no noise | Not fitted |")
    click.echo("| --- | ---: | --- | ---: | ---: | ---: | ---: |")
    for (events, size), own in runs.groupby(["events", "people"], sort=False):
        errors = own.pivot_table("se", "term", "design", "median")
        for name, rows in own.groupby("design", sort=False):
            coverage = 100 * rows.groupby("term").covered.mean()
            ratios = " | ".join(f"{(errors[name] / errors[base]).max():.2f}" for base in (COX, NOISELESS))
            covered, lost = f"{coverage.min():.1f} to {coverage.max():.1f}%", replicates - len(rows) // len(EFFECTS)
            click.echo(f"| {events} | {size:,} | {name} | {covered} | {ratios} | {lost} |")


if __name__ == "__main__":
    main()
