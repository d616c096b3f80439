"""How `analyze` grows with the sites: python -m benchmarks.network [FOLDER], where FOLDER keeps the releases."""

import sys
import tempfile
from pathlib import Path

from benchmarks.measure import measure
from release import engine
from release.intake.request import read_request
from release.reading.csv_out import to_csv_bytes
from release.site.home import Home
from release.studies.demo import screening_trial
from release.studies.demo_network import PLAIN, PROTOCOL, REQUEST

SITES = (5, 10, 20, 50)
PEOPLE = 20_000


def release_from(site: Path, number: int) -> None:
    site.mkdir(parents=True)
    (site.parent / "study.yaml").write_text(PROTOCOL)
    (site / "cohort.csv").write_bytes(to_csv_bytes(screening_trial(PEOPLE, number)))
    (site / "request.yaml").write_text(REQUEST.format(place=site.name) + PLAIN)
    home = Home.create(site / "home", site.name, secret=site.name.encode())
    if engine.release(read_request(site / "request.yaml"), site, home, site / "release").out is None:
        raise SystemExit(f"{site} was refused.")


def main(folder: Path, scratch: Path) -> None:
    sites = [folder / f"Site {number + 1}" for number in range(max(SITES))]
    for number, site in enumerate(sites):
        if not site.exists():
            release_from(site, number)
    print("| Sites | `analyze` | For each site | With `--report` | For each site |\n" + "| --- " * 5 + "|")
    for count in SITES:
        given = [word for site in sites[:count] for word in (site / "release", "--trust", site / "home/site.pem")]
        cells = []
        for name in "plain", "report":
            out = scratch / f"{name}-{count}"
            flags = ["--plot", f"{out}.svg", *(["--report", f"{out}.pdf"] if name == "report" else [])]
            run = measure(sys.executable, "-m", "poolgate", "analyze", *given, *flags, "--json", patience=600)
            cells += [f"{run.processor:.1f} s, {run.gigabytes:.2f} GB", f"{run.processor / count:.2f} s"]
        print(f"| {count} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else temporary), Path(temporary))
