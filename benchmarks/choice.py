"""Bias and coverage of released hazard ratios when `design.auto` chooses the design.

Run `python -m benchmarks.choice`. It prints a Markdown table, and exits 1 if a bias reaches 3%, or a coverage lies
outside 93 to 97%.
"""

import json
import shutil
import sys
import tempfile
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from release import check_request
from release.site.home import Home
from release.tuning.replicates import run_replicates

EFFECTS = {"flag": 0.7, "first": 0.5, "second": -0.5}
# People, and the share who have the event. Common events limit the controls, and rare ones the precision.
SCENARIOS = ((1000, 0.5), (4000, 0.12))
BAND, LARGEST_BIAS = (93.0, 97.0), 3.0
HEADER = "| Cohort | Released | Designs tried | Term | Bias (simulation error) | Coverage |"
ROW = "| {cohort} | {released:.1%} | {tried:.1f} | `{term}` | {bias:+.1f}% ({error:.1f}) | {coverage:.1f}% |"
REQUEST = {
    **dict.fromkeys(["title", "purpose", "requester", "recipient"], "Simulation"),
    "policy": "baseline",
    "cohort": {"file": "c.csv", "id": "id", "time": "t", "time_unit": "days", "event": "d", "covariates": [*EFFECTS]},
    "design": {"kind": "pooled", "auto": True},
}


def cohort(rng: np.random.Generator, people: int, events: float) -> pd.DataFrame:
    """The two measurements have four decimals, so exact sums would pick the cases out."""
    x = np.column_stack([rng.random(people) < 0.4, rng.normal(size=(people, 2)).round(4)])
    death, lost = rng.exponential(size=people) / np.exp(x @ [*EFFECTS.values()]), rng.uniform(1000, 3650, people)
    death /= np.quantile(death / lost, events)
    table = pd.DataFrame(x, columns=[*EFFECTS])
    return table.assign(id=np.arange(people), t=np.ceil(np.minimum(death, lost)), d=(death <= lost) * 1)


def replicate(home: Path, job: tuple[int, int, int]) -> list[dict[str, Any]]:
    rng, (people, events) = np.random.default_rng(job), SCENARIOS[job[1]]
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        cohort(rng, people, events).to_csv(folder / "c.csv", index=False)
        (folder / "request.yaml").write_text(json.dumps(REQUEST))
        shutil.copytree(home, folder / "home")
        result = check_request(folder / "request.yaml", home=folder / "home").to_dict()
    row = {"cohort": f"{people:,} people, {events:.0%} events", "tried": result["auto"]["tried"]}
    if result["verdict"] != "passed":
        return [row | {"term": term, "released": False} for term in EFFECTS]
    fits = {term: result["utility"]["terms"][term]["extract"] for term in EFFECTS}
    return [
        row
        | {"term": term, "released": True, "bias": 100 * (fit["coef"] / EFFECTS[term] - 1)}
        | {"coverage": 100 * (abs(fit["coef"] - EFFECTS[term]) < 1.96 * fit["se"])}
        for term, fit in fits.items()
    ]


@click.command(help=__doc__)
@click.option("--replicates", type=click.IntRange(min=2), default=1000, show_default=True)
@click.option("--seed", type=click.IntRange(min=0), default=1, show_default=True)
@click.option("--workers", type=click.IntRange(min=1), help="Processes to use. Default: one for each core.")
def main(replicates: int, seed: int, workers: int | None) -> None:
    jobs = list(product([seed], range(len(SCENARIOS)), range(replicates)))
    with tempfile.TemporaryDirectory() as scratch:
        Home.create(home := Path(scratch) / "home", "Simulation", secret=f"simulation {seed}".encode())
        runs = run_replicates(partial(replicate, home), jobs, workers=workers)
        rows = pd.DataFrame([row for run in runs for row in run])
    groups = rows.groupby(["cohort", "term"], sort=False)
    table = groups.mean().assign(error=groups.bias.sem()).reset_index()
    click.echo("\n".join([HEADER, "| --- " * 6 + "|", *map(ROW.format_map, table.to_dict("records"))]))
    sys.exit(0 if table.coverage.between(*BAND).all() and (table.bias.abs() < LARGEST_BIAS).all() else 1)


if __name__ == "__main__":
    main()
