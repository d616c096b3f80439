"""`poolgate simulate`: the papers' simulation studies."""

import itertools
import json
import math
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from release.cli.fit.flags import Command, Decorator
from release.cli.terminal import json_option, print_json, print_table, progress, say, warn
from release.site.storage import check_new_file
from release.studies.scenarios import DIFFERENCES, PARTS, LinkageSettings, NetworkSettings, PoolingSettings

if TYPE_CHECKING:
    from release.studies.running import Results, Runner

FORMAT = 1
PROGRESS_STEPS = 20
# The columns that are printed; the files hold them all.
SHOWN = {
    "network": "sites difference method bias se empirical_se coverage width predicted warned",
    "estimates": "events term design controls estimate se mean_absolute_bias relative_efficiency coverage",
    "power": "hazard_ratio events design rejected",
    "curve-summaries": "events design method median until restricted_mean gap_of_mean mean_worst_gap",
    "linkage": "setting estimand method estimate bias se empirical_se coverage",
}


class Number(click.FloatRange):
    """A range that also refuses NaN, which passes every comparison."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        number = super().convert(value, param, ctx)
        return number if math.isfinite(number) else self.fail(f"{value} is not a number.", param, ctx)


class Several(click.types.StringParamType):
    """Values with commas between: exactly `count` of them, or else any number of different ones."""

    def __init__(self, kind: Any, count: int | None = None) -> None:
        self.kind, self.count = kind, count
        self.name = ",".join("abc"[:count]) if count else "a,..."

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        values = tuple(self.kind.convert(item.strip(), param, ctx) for item in value.split(","))
        if self.count not in (None, len(values)):
            self.fail(f"give {self.count} values with commas between, not {len(values)}.", param, ctx)
        return values if self.count else tuple(dict.fromkeys(values))


REAL, POSITIVE, SHAPE = Number(-20, 20), Number(0, 1e6, min_open=True), Number(0.2, 50)
SHARE, COUNT = Number(0, 1, min_open=True, max_open=True), click.IntRange(1, 1000)
COMMON = {
    "replicates": (click.IntRange(2), "Cohorts to simulate for each row of the tables."),
    "seed": (click.IntRange(0), "The same seed gives the same tables, wherever they are computed."),
    "people": (click.IntRange(20, 10**7), "People in each cohort."),
}
POOLING = {
    "parts": (Several(click.Choice(PARTS)), "Which of the three studies to run."),
    "events": (Several(SHARE), "Shares of people who have the event."),
    "controls": (Several(COUNT), "Controls for each case."),
    "pool_sizes": (Several(COUNT), "Matched sets in a pool; 1 is the unpooled sample."),
    "coefficients": (Several(REAL, 2), "The true log hazard ratios of z1 and z2."),
    "means": (Several(Number(-1000, 1000), 2), "The means of z1 and z2."),
    "sds": (Several(POSITIVE, 2), "Their standard deviations."),
    "correlation": (Number(-1, 1, min_open=True, max_open=True), "Their correlation."),
    "baseline": (POSITIVE, "The baseline cumulative hazard at time 1."),
    "shape": (SHAPE, "The Weibull shape of the times of event and of censoring."),
    "order": (click.Choice(["time", "random"]), "Pool neighbours in time, or sets at random."),
    "synthetic": (click.BOOL, "Include the CART copy, which takes most of the time."),
    "min_leaf": (COUNT, "The fewest people in a leaf of its trees."),
    "power_ratios": (Several(POSITIVE), "Power: hazard ratios of z1; 1 gives the test's size."),
    "power_events": (Several(SHARE), "Power: shares of people who have the event."),
    "power_pool_sizes": (Several(COUNT), "Power: pool sizes."),
    "power_controls": (COUNT, "Power: controls for each case."),
    "level": (SHARE, "Power: the test's level."),
    "curve_controls": (COUNT, "Curves: controls for each case."),
    "noise": (Number(0, 100), "Curves: the SD of the noise on a pool's time, in gaps to the next pool."),
    "min_risk_set": (COUNT, "Curves: below this, a pool's time is left blank."),
    "until": (POSITIVE, "Curves: where they, and the restricted mean, end. Default: when 1% are still followed."),
}
LINKAGE = {
    "settings": (Several(click.IntRange(1, 5)), "Which of the paper's five settings to run."),
    "alpha": (Several(REAL, 3), "The log lifetime's intercept and effects of x and z. Default: each setting's."),
    "delta": (Several(REAL, 3), "The same for the log odds of a match."),
    "score_shift": (REAL, "How far z = 1 moves the score's first parameter to its second. Default: 1 in setting 5."),
    "shape": (SHAPE, "The Weibull shape of the lifetimes."),
    "prevalence": (Several(SHARE, 2), "The shares with x = 1 and with z = 1."),
    "follow_up": (POSITIVE, "Years from the census to the end of the study."),
    "score": (Several(POSITIVE, 2), "The Beta distribution of the scores."),
    "noise": (POSITIVE, "An equivocal match's error has SD noise^(1/score)."),
    "threshold": (Number(0, 1), "A score at or above this is unequivocal."),
    "tau": (Several(POSITIVE), "Limits for mirm."),
    "imputations": (click.IntRange(2, 1000), "Imputed data sets in each fit."),
    "ipw_weights": (
        click.Choice(["equation-4", "table-1"]),
        "Weight every match by its score, or only equivocal ones.",
    ),
}
NETWORK = {
    "sites": (Several(click.IntRange(2, 1000)), "Numbers of sites, each with from half to twice --people."),
    "differences": (Several(click.Choice(DIFFERENCES)), "What the sites differ in."),
    "effect": (Number(-5, 5), "The mean of the sites' true log hazard ratios."),
    "effect_sd": (Number(0, 5), "Their standard deviation, where the effect differs."),
    "controls": (COUNT, "Controls for each case."),
    "pool_size": (COUNT, "Matched sets in a pool."),
}


def _new_folder(ctx: click.Context, param: click.Parameter, path: Path) -> Path:
    check_new_file(path, "--out")
    return path


def study_options(study: str, defaults: object, own: dict[str, Any]) -> Decorator:
    """An option for each setting, with the default that the settings class gives it."""
    folder: dict[str, Any] = {
        "type": click.Path(path_type=Path),
        "metavar": "DIR",
        "callback": _new_folder,
        "show_default": True,
    }
    options = [click.option("--out", default=f"{study}-study", help="A new folder for the tables and plots.", **folder)]
    for name, (kind, text) in (COMMON | own).items():
        flag, default = name.replace("_", "-"), getattr(defaults, name)
        flags = f"--{flag}/--no-{flag}" if kind is click.BOOL else f"--{flag}"
        default = ",".join(map(str, default)) if isinstance(default, tuple) else default
        metavar = "N" if isinstance(kind, click.IntRange | Number) else None
        options.append(click.option(flags, type=kind, default=default, show_default=True, metavar=metavar, help=text))
    options += [
        click.option("--workers", type=COUNT, metavar="N", help="Processes on this machine. Default: one a core."),
        click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address instead."),
        json_option,
    ]

    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


@click.group(subcommand_metavar="STUDY [OPTIONS]")
def simulate() -> None:
    """Run the papers' simulation studies, and write their tables and plots.

    \b
    Example:
      poolgate simulate pooling --parts estimates --replicates 50
    """


@simulate.command()
@study_options("pooling", PoolingSettings(), POOLING)
def pooling(out: Path, workers: int | None, scheduler: str | None, as_json: bool, **given: Any) -> None:
    """Pools and CART beside the whole cohort (Juwara et al. 2023).

    \b
    Example:
      poolgate simulate pooling --parts estimates,curves --controls 5 --replicates 50
    """
    from release.studies.pooling import pooling_study

    _conduct("pooling", pooling_study, PoolingSettings(**given), out, workers, scheduler, as_json)


@simulate.command()
@study_options("linkage", LinkageSettings(), LINKAGE)
def linkage(out: Path, workers: int | None, scheduler: str | None, as_json: bool, **given: Any) -> None:
    """Five methods for imperfect linkage (Marks-Anglin et al. 2024).

    \b
    Example:
      poolgate simulate linkage --settings 2,4 --replicates 50
    """
    from release.studies.linkage import linkage_study

    _conduct("linkage", linkage_study, LinkageSettings(**given), out, workers, scheduler, as_json)


@simulate.command()
@study_options("network", NetworkSettings(), NETWORK)
def network(out: Path, workers: int | None, scheduler: str | None, as_json: bool, **given: Any) -> None:
    """Sites that differ in baseline hazard, case mix and effect.

    \b
    Example:
      poolgate simulate network --sites 3 --replicates 50
    """
    from release.studies.network import network_study

    _conduct("network", network_study, NetworkSettings(**given), out, workers, scheduler, as_json)


def _conduct(
    name: str,
    study: Callable[[Any, "Runner"], "Results"],
    settings: Any,
    out: Path,
    workers: int | None,
    scheduler: str | None,
    as_json: bool,
) -> None:
    from release.reading.csv_out import to_csv_bytes
    from release.tuning.replicates import run_replicates

    def run(label: str, task: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
        counter = itertools.count(1)

        def count_one() -> None:
            if (done := next(counter)) * PROGRESS_STEPS % len(items) < PROGRESS_STEPS:
                step(f"{label}: {done:,} of {len(items):,} replicates")

        step(f"{label}: starting {len(items):,} replicates")
        return run_replicates(task, items, scheduler=scheduler, workers=workers, on_done=count_one)

    header = {"format": FORMAT, "study": name, "settings": asdict(settings)}
    # Made first, so that a folder which cannot be written is found before the work and not after it.
    with tempfile.TemporaryDirectory(prefix=f".{name}-", dir=out.parent) as scratch, progress() as step:
        results = study(settings, run)
        files = {f"{stem}.csv": to_csv_bytes(table) for stem, table in results.tables.items()}
        files |= {f"{stem}.svg": plot.encode() for stem, plot in results.plots.items()}
        files["settings.json"] = json.dumps(header, indent=2).encode() + b"\n"
        (staged := Path(scratch) / name).mkdir()
        for file, content in files.items():
            (staged / file).write_bytes(content)
        staged.rename(out)
    _show(results, header, out, as_json)


def _show(results: "Results", header: dict[str, Any], out: Path, as_json: bool) -> None:
    shown = {stem: table for stem, table in results.tables.items() if stem in SHOWN}
    warn(
        f"Estimates that could not be made: {table.failed.sum():,}. See the column 'failed' in {stem}.csv."
        for stem, table in shown.items()
        if table.failed.any()
    )
    if as_json:
        tables = {stem: table.to_dict("records") for stem, table in results.tables.items()}
        print_json({**header, "out": out, "tables": tables})
        return
    for stem, table in shown.items():
        columns = SHOWN[stem].split()
        rows = [[_cell(name, row[name]) for name in columns] for row in table.to_dict("records")]
        numeric = [place for place, name in enumerate(columns) if table[name].dtype.kind in "if"]
        print_table([name.replace("_", " ") for name in columns], rows, numeric)
        say()
    say(f"The tables and plots are in {out}.")


def _cell(column: str, value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return (
        "" if math.isnan(value) else format(value, "g" if column in ("events", "controls", "hazard_ratio") else ".3f")
    )
