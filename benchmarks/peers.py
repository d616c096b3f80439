"""One timed fit by a Python peer, run in the peers' own environment: python peers.py WORK FOLDER."""

import json
import sys
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd


def main(work: str, folder: Path) -> None:
    if work == "lifelines-csv":
        table = pd.read_csv(folder / "cohort.csv", usecols=lambda name: name != "id")
    else:
        columns = np.fromfile(folder / "cohort.bin").reshape(12, -1)
        table = pd.DataFrame(columns.T, columns=["time", "event", *(f"x{number}" for number in range(10))], copy=False)
    if work == "survival":
        from survival.regression import coxph_fit  # Its array interface, which is quicker than its formulas.

        arguments = columns[0], columns[1].astype(np.int32), np.ascontiguousarray(columns[2:].T)
        start = perf_counter()
        coef = coxph_fit(*arguments, method="efron").coefficients
    else:
        from lifelines import CoxPHFitter

        start = perf_counter()
        coef = CoxPHFitter().fit(table, "time", "event").params_
    print(json.dumps({"seconds": perf_counter() - start, "coef": [float(value) for value in coef]}))


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
