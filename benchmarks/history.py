"""A release after many earlier ones of the same people, over the first: python -m benchmarks.history.

Each earlier release has another choice of the covariates, so that no two leave the same footprint.
"""

import shutil
import sys
import tempfile
from functools import partial
from itertools import combinations, islice
from pathlib import Path
from unittest import mock

import click

from benchmarks.cohorts import COVARIATES, REQUEST, write_cohort
from benchmarks.measure import Run, in_turns, measure
from release import release_request
from release.site.home import Home


def release_earlier(folder: Path, first: int, last: int) -> None:
    choices = (some for size in (3, 4, 5) for some in combinations(COVARIATES, size))
    # To save time, they get no report and pass over one another. Their pools and footprints are the same without.
    with (
        mock.patch("release.custody.lodge.all_certified", lambda _, reports: [b"" for _ in reports]),
        mock.patch("release.custody.past.find_earlier", return_value=[]),
    ):
        for number, some in islice(enumerate(choices), first, last):
            (folder / "earlier.yaml").write_text(REQUEST.replace(", ".join(COVARIATES), ", ".join(some)))
            if failed := release_request(folder / "earlier.yaml", folder / f"out{number}", home=folder / "home").failed:
                raise SystemExit(f"Release {number} failed {failed}.")


def release(folder: Path, home: str) -> Run:
    """On a copy of the home."""
    with tempfile.TemporaryDirectory() as scratch:
        copy, out = shutil.copytree(folder / home, Path(scratch) / "home"), Path(scratch) / "out"
        arguments = ("release", folder / "request.yaml", "--out", out, "--home", copy, "--json")
        return measure(sys.executable, "-m", "poolgate", *arguments, patience=600)


@click.command(help=__doc__)
@click.option("--people", type=click.IntRange(min=50_000), default=50_000, show_default=True)
@click.argument("counts", nargs=-1, type=click.IntRange(1, 582))
def main(people: int, counts: tuple[int, ...]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        write_cohort(folder := Path(scratch) / "cohort", people, True)
        Home.create(folder / "home", "Benchmark", secret=b"benchmark")
        shutil.copytree(folder / "home", folder / "empty")
        done = 0
        click.echo("| Earlier releases | First release | Next release | Ratio |\n" + "| --- " * 4 + "|")
        for count in sorted(counts or (30, 300)):
            release_earlier(folder, done, count)
            first, later = in_turns(partial(release, folder, "empty"), partial(release, folder, "home"))
            click.echo(f"| {count} | {first.whole:.1f} s | {later.whole:.1f} s | {later.whole / first.whole:.2f} |")
            done = count


if __name__ == "__main__":
    main()
