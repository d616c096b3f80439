"""The options that the models and the samplers share."""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal, TypedDict

import click

from estimators.core.formula import rejoined
from release.cli.reading import reading_options
from release.cli.terminal import json_option
from release.site.storage import check_new_file

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]
LIST_ITEM = re.compile(r"(?:`[^`]*`|[^,])+")


@dataclass(frozen=True)
class FollowUp:
    """The columns that say how long each person was followed, and with what outcome."""

    time: str
    event: str
    event_value: str | None
    entry: str | None
    start: str | None
    time_unit: Literal["days", "weeks", "months", "years"]


class Coding(TypedDict):
    """How covariates become terms, as keywords for the estimators."""

    covariates: tuple[str, ...]
    categorical: tuple[str, ...]
    reference: dict[str, str]


def column_option(flag: str, help: str, required: bool = False) -> Decorator:
    return click.option(flag, metavar="COLUMN", required=required, help=help)


def columns_option(flag: str, help: str, required: bool = False) -> Decorator:
    """A list of columns, split at commas, or given by repeating the flag."""
    return click.option(flag, metavar="A,B", multiple=True, required=required, callback=_names, help=help)


def new_file_option(flag: str, suffix: str, help: str) -> Decorator:
    """A file to write. Its name is checked before any work is done."""

    def unused(ctx: click.Context, param: click.Parameter, path: Path | None) -> Path | None:
        if path is not None:
            if path.suffix.lower() != suffix:
                raise click.BadParameter(f"the name must end in {suffix}.")
            check_new_file(path, flag)
        return path

    return click.option(flag, type=click.Path(path_type=Path), metavar=f"FILE{suffix}", callback=unused, help=help)


def table_options(command: Command) -> Command:
    """Gives `data`, `as_json` and `reading`. Put it last, so that help lists these after the model's own."""
    data = click.argument("data", type=click.Path(exists=True, dir_okay=False, path_type=Path))
    return data(json_option(reading_options(command)))


def event_options(command: Command) -> Command:
    event = column_option("--event", "Whether the event happened: 0/1, true/false or yes/no.", required=True)
    value = click.option("--event-value", metavar="CODE", help="The code of the event, under any other coding.")
    return event(value(command))


def follow_up_options(command: Command) -> Command:
    """Gives `follow_up`."""
    options = [
        column_option("--time", "The time of the event or of censoring: a number, or a date.", required=True),
        event_options,
        column_option("--entry", "Delayed entry: people are at risk after this time only."),
        column_option("--start", "The date from which time is counted, when --time is a date."),
        click.option(
            "--time-unit",
            type=click.Choice(["days", "weeks", "months", "years"]),
            default="days",
            show_default=True,
            help="The unit in which dates become times.",
        ),
    ]
    return _gather(command, options, "follow_up", FollowUp, [field.name for field in fields(FollowUp)])


def coding_options(command: Command, required: bool = True) -> Command:
    """Gives `coding`."""
    options = [
        columns_option(
            "--covariates", "Columns, or formulas such as a*b, log(a), a/10, a>65 and ns(a,40,60,80).", required
        ),
        columns_option("--categorical", "Numeric columns that are categories. Text always is."),
        click.option(
            "--reference",
            metavar="COLUMN=LEVEL",
            multiple=True,
            callback=_references,
            help="A category's reference level; repeat for several. Default: the first in sorted order.",
        ),
    ]
    return _gather(command, options, "coding", Coding, list(Coding.__annotations__))


def _references(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> dict[str, str]:
    """COLUMN=LEVEL, split at the first sign, because a level may hold one."""
    found = {}
    for item in given:
        name, sign, value = (part.strip() for part in item.partition("="))
        if not (name and sign and value) or name in found:
            raise click.BadParameter(f"write {param.metavar} once for each, not '{item}'.")
        found[name] = value
    return found


def _names(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> tuple[str, ...]:
    names = (item.strip() for text in given for item in rejoined(LIST_ITEM.findall(text), ","))
    found = tuple(dict.fromkeys(re.sub(r"^`([^`]+)`$", r"\1", name) for name in names if name))
    if given and not found:
        raise click.BadParameter("name at least one column.")
    return found


def _times(ctx: click.Context, param: click.Parameter, given: tuple[str, ...]) -> tuple[float, ...]:
    return tuple(click.FLOAT.convert(item, param, ctx) for text in given for item in LIST_ITEM.findall(text))


def _gather(command: Command, options: list[Decorator], name: str, kind: Command, keys: list[str]) -> Command:
    @functools.wraps(command)
    def gathered(**given: Any) -> Any:
        own = kind(**{key: given.pop(key) for key in keys})
        return command(**given, **{name: own})

    for option in reversed(options):
        option(gathered)
    return gathered


at_option = click.option("--at", metavar="T1,T2", multiple=True, callback=_times, help="Times to give survival at.")
censor_option = click.option(
    "--censor-value", metavar="CODE", help="The code for censoring; every other is a competing event. Default: 0."
)
forest_option = new_file_option("--plot", ".svg", "Draw the estimates as a forest plot.")
curve_plot_option = new_file_option("--plot", ".svg", "Draw the curves.")
curve_file_option = new_file_option("--curve", ".csv", "Write every step of the curves.")
strata_option = columns_option("--strata", "Give each combination of these columns its own baseline hazard.")
weights_option = column_option("--weights", "Each row's weight.")
offset_option = column_option("--offset", "A known part of the log hazard ratio.")
robust_option = click.option(
    "--robust/--no-robust", default=None, help="Sandwich errors. Default: only for weights that are not whole."
)
estimator_option = click.option(
    "--estimator",
    type=click.Choice(["product-limit", "fleming-harrington"]),
    default="product-limit",
    show_default=True,
    help="Kaplan and Meier's curve, or exp(-Nelson-Aalen).",
)
incidence_option = click.option(
    "--cumulative-incidence", "incidence", is_flag=True, help="Print and draw 1 - survival instead."
)


def ties_option(default: str) -> Decorator:
    choice = click.Choice(["efron", "breslow"])
    return click.option("--ties", type=choice, default=default, show_default=True, help="The method for tied times.")
