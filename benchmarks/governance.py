"""How the steward's questions grow with the ledger: python -m benchmarks.governance [RELEASES...].

One real release is recorded again and again as if of other cohorts, so that every footprint must be opened.
"""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

import numpy as np
import pandas as pd

from release import Steward, release_request
from release.custody.inspection import inspect
from release.site.home import Home
from release.site.ledger.book import Draft

PEOPLE = 4000


def first_release(folder: Path) -> Home:
    home, rng = Home.create(folder / "home", "Benchmark"), np.random.default_rng(0)
    draws = {"time": rng.integers(1, 3000, PEOPLE), "event": rng.random(PEOPLE) < 0.1, "arm": rng.random(PEOPLE) < 0.5}
    pd.DataFrame(draws).astype(int).to_csv(folder / "cohort.csv", index_label="id")
    Steward(home).add_dataset("trial", folder / "cohort.csv", id="id")
    Steward(home).add_project("study", recipient="Centre", datasets="trial", approval="REC", expires="2999-01-01")
    cohort = {"dataset": "trial", "time": "time", "time_unit": "days", "event": "event", "covariates": ["arm"]}
    about = {"title": "Study", "purpose": "Timing", "requester": "analyst", "recipient": "Centre", "project": "study"}
    request = about | {"policy": "baseline", "cohort": cohort, "design": {"kind": "pooled", "auto": True}}
    (folder / "request.yaml").write_text(json.dumps(request))
    assert release_request(folder / "request.yaml", folder / "out", home=home.root).verdict == "released"
    return home


def main(sizes: list[int]) -> None:
    with TemporaryDirectory() as folder:
        home = first_release(Path(folder))
        ((_, footprint),), (entry,) = home.ledger.footprints(), home.ledger.entries(events=["released"])
        works: dict[str, Callable[[], object]] = {
            "ledger person": lambda: Steward(home).person("7", "trial"),
            "ledger verify": lambda: inspect(home),
            "ledger register": Steward(home).register,
        }
        for made, size in zip([1, *sizes], sizes, strict=False):
            said = ({**entry.details, "cohort": str(number), "dossier": {}} for number in range(made, size))
            home.ledger.extend([Draft("released", f"copy-{one['cohort']}", None, one, footprint) for one in said])
            for name, work in works.items():
                start = process_time()
                work()
                print(f"{size:>7,} releases  {name:16}{process_time() - start:7.2f} CPU seconds", flush=True)


if __name__ == "__main__":
    main([*map(int, sys.argv[1:])] or [1000, 10_000])
