"""One timed piece of work by poolgate: python -m benchmarks.own WORK FOLDER."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from estimators.models.cox import fit_cox
from estimators.models.fine_gray import fit_fine_gray
from estimators.sampling.samples import sample_risk_sets


def estimate(work: str, folder: Path) -> dict[str, Any]:
    columns, rng = np.fromfile(folder / "cohort.bin").reshape(12, -1), np.random.default_rng(0)
    time, event, x, names = columns[0], columns[1] == 1, columns[2:].T, list("abcdefghij")
    entry, match = np.floor(time * rng.random(len(time))), rng.integers(0, 20, len(time))
    competing = ~event & (rng.random(len(time)) < 0.2)
    works: dict[str, Callable[[], Any]] = {
        "cox": lambda: fit_cox(time, event, x, names),
        "robust": lambda: fit_cox(time, event, x, names, robust=True),
        "fine-gray": lambda: fit_fine_gray(time, event, competing, x, names),
        "sample": lambda: sample_risk_sets(time, event, 5, rng, allow_empty=True),
        "matched": lambda: sample_risk_sets(time, event, 5, rng, entry=entry, match=match, allow_empty=True),
    }
    start = perf_counter()
    result = works[work]()
    seconds = perf_counter() - start
    if work in ("sample", "matched"):
        return {"seconds": seconds, "rows": int((result.controls >= 0).sum() + (result.eligible > 0).sum())}
    return {"seconds": seconds, "coef": result.coef.tolist(), "se": result.se.tolist()}


if __name__ == "__main__":
    print(json.dumps(estimate(sys.argv[1], Path(sys.argv[2]))))
