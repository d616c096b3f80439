"""The benchmark's cohorts: 10 covariates and 5% events, saved once in the forms that each program reads fastest."""

from pathlib import Path

import numpy as np
import pandas as pd

from release.reading.csv_out import to_csv_bytes

COVARIATES = [f"x{number}" for number in range(10)]
EVENTS = 0.05
REQUEST = f"""\
title: Benchmark
purpose: Timing
requester: analyst
recipient: Nobody
policy: baseline
cohort: {{file: cohort.csv, id: id, time: time, time_unit: days, event: event, covariates: [{", ".join(COVARIATES)}]}}
design: {{kind: pooled, controls: 5, pool_size: 4}}
"""


def write_cohort(folder: Path, people: int, whole_days: bool) -> None:
    """Five flags and five normal measurements to one decimal, which is coarse enough to pass `baseline`."""
    rng = np.random.default_rng(people)
    x = np.column_stack([rng.random((people, 5)) < 0.4, rng.normal(size=(people, 5)).round(1)])
    death = rng.exponential(size=people) / np.exp(x @ np.linspace(-0.3, 0.3, 10))
    lost = rng.uniform(365, 3650, people)
    death /= np.quantile(death / lost, EVENTS)
    time = np.ceil(np.minimum(death, lost)) if whole_days else np.minimum(death, lost)
    columns = np.column_stack([time, death <= lost, x])
    folder.mkdir()
    columns.T.tofile(folder / "cohort.bin")
    table = pd.DataFrame(columns, columns=["time", "event", *COVARIATES], copy=False).assign(
        id=np.arange(1, people + 1)
    )
    (folder / "cohort.csv").write_bytes(to_csv_bytes(table))
    (folder / "request.yaml").write_text(REQUEST)
