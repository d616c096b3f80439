"""poolgate beside R's survival and Epi, lifelines and PyPI's survival, on the same data in one run."""

import argparse
import math
import multiprocessing
import shutil
import sys
import tempfile
from dataclasses import dataclass, field
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.cohorts import COVARIATES, write_cohort
from benchmarks.measure import Run, in_turns, measure

HERE, POOLGATE = Path(__file__).parent, Path(sys.executable).with_name("poolgate")
OWN = (sys.executable, "-m", "benchmarks.own")
GROWTH = {"matched": "Sampling with entry and matching", "robust": "Cox with robust variance", "fine-gray": "Fine-Gray"}
LARGEST_FOR_CCWC = 100_000
# In standard errors. lifelines stops iterating sooner than the others do.
AGREEMENT = {"R": 1e-4, "survival": 1e-4, "lifelines": 0.05}


@dataclass
class Bench:
    peers: Path
    patience: float
    tables: dict[str, list[list[str]]] = field(default_factory=dict)
    before: dict[tuple[str, str], tuple[int, float]] = field(default_factory=dict)

    def run(self, *command: object, repeats: int = 3) -> Run:
        return measure(*command, patience=self.patience, repeats=repeats)

    def add(self, table: str, row: dict[str, str]) -> None:
        self.tables.setdefault(table, [list(row)]).append(list(row.values()))
        print(f"{table}: {row}", file=sys.stderr, flush=True)

    def cox(self, folder: Path, case: dict[str, str]) -> None:
        own = self.run(*OWN, "cox", folder)
        peers = {"R": self.run("Rscript", HERE / "peers.R", "cox", folder)}
        peers |= {name: self.run(self.peers, HERE / "peers.py", name, folder) for name in ("lifelines", "survival")}
        gaps = {name: _gap(own, peer) for name, peer in peers.items() if peer.answer}
        if apart := {name: gap for name, gap in gaps.items() if gap > AGREEMENT[name]}:
            raise SystemExit(f"The answers differ, in standard errors: {apart}")
        times = {name: _cell(run) for name, run in ({"poolgate": own} | peers).items()}
        ratio = min(peer.seconds for peer in peers.values()) / own.seconds
        self.add(
            "Cox fit",
            case | times | {"Fastest peer ÷ poolgate": f"{ratio:.1f}", "Largest gap": f"{max(gaps.values()):.0e}"},
        )

    def whole_processes(self, folder: Path, case: dict[str, str]) -> None:
        model = ("--time", "time", "--event", "event", "--covariates", ",".join(COVARIATES))
        fit, peer, release = in_turns(
            partial(self.run, POOLGATE, "fit", "cox", folder / "cohort.csv", *model, "--json", repeats=1),
            partial(self.run, self.peers, HERE / "peers.py", "lifelines-csv", folder, repeats=1),
            partial(self.release, folder),
        )
        cells = {
            name: _cell(run, run.whole)
            for name, run in (("lifelines", peer), ("`fit cox`", fit), ("`release`", release))
        }
        bound = "" if peer.answer else "under "
        ratios = {"Fit ÷ lifelines": fit, "Release ÷ lifelines": release}
        self.add(
            "Whole processes",
            case | cells | {name: f"{bound}{run.whole / peer.whole:.2f}" for name, run in ratios.items()},
        )

    def release(self, folder: Path) -> Run:
        place = Path(tempfile.mkdtemp(dir=folder))
        home = ("--home", place / "home", "--json")
        self.run(POOLGATE, "init", "--site", "Benchmark", *home, repeats=1)
        return self.run(POOLGATE, "release", folder / "request.yaml", "--out", place / "out", *home, repeats=1)

    def sampling(self, folder: Path, case: dict[str, str]) -> None:
        own, peer = self.run(*OWN, "sample", folder), self.run("Rscript", HERE / "peers.R", "ccwc", folder)
        rows = [(run.answer or {}).get("rows") for run in (own, peer)]
        if rows[0] != rows[1]:
            raise SystemExit(f"The samples differ in size: {rows}")
        times = {
            "poolgate": _cell(own),
            "`ccwc`": _cell(peer),
            "`ccwc` ÷ poolgate": f"{peer.seconds / own.seconds:.0f}",
        }
        self.add("Risk-set sampling", case | times)

    def growth(self, folder: Path, case: dict[str, str], people: int) -> None:
        cells = {}
        for work, label in GROWTH.items():
            run = self.run(*OWN, work, folder)
            cells[label] = f"{run.seconds:.3g} s"
            if earlier := self.before.get((work, case["Times"])):
                expected = people * math.log(people) / (earlier[0] * math.log(earlier[0]))
                cells[label] += f" ({run.seconds / earlier[1] / expected:.1f})"
            self.before[work, case["Times"]] = people, run.seconds
        self.add("Growth (in brackets, over that of n log n)", case | cells)


def _gap(own: Run, peer: Run) -> float:
    ours, theirs = own.answer or {}, peer.answer or {}
    return float(np.max(np.abs(np.subtract(ours["coef"], theirs["coef"])) / ours["se"]))


def _cell(run: Run, seconds: float | None = None) -> str:
    if run.answer is None:
        return f"over {run.whole:.0f} s"
    return f"{seconds or run.seconds:.3g} s, {run.gigabytes:.1f} GB"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peers", type=Path, required=True, help="a Python with lifelines and survival")
    parser.add_argument("--sizes", default="100000,1000000,10000000", help="numbers of people")
    parser.add_argument("--times", default="days,continuous", help="how follow-up is recorded")
    parser.add_argument("--whole", action="store_true", help="time only whole processes")
    parser.add_argument("--patience", type=float, default=180, help="seconds after which a run is given up")
    options = parser.parse_args()
    if not shutil.which("Rscript"):
        raise SystemExit("R is missing. On Debian: sudo apt-get install r-cran-survival r-cran-epi")
    bench, sizes = Bench(options.peers, options.patience), [int(size) for size in options.sizes.split(",")]
    for people, times in product(sizes, options.times.split(",")):
        with tempfile.TemporaryDirectory() as scratch:
            folder, case = Path(scratch) / "cohort", {"People": f"{people:,}", "Times": times}
            # In a process of its own, because a child's peak memory starts from its parent's.
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                pool.apply(partial(write_cohort, folder, people, times == "days"))
            bench.whole_processes(folder, case)
            if not options.whole:
                bench.cox(folder, case)
                bench.growth(folder, case, people)
                if people <= LARGEST_FOR_CCWC:
                    bench.sampling(folder, case)
    for title, (header, *rows) in bench.tables.items():
        print(f"\n### {title}\n")
        print("\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows]))


if __name__ == "__main__":
    main()
