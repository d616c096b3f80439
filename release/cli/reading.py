"""The flags that settle how a table is read, for every command that reads one."""

import functools
from collections.abc import Callable
from typing import Any

import click

from estimators.core.errors import InputError

FLAGS: dict[str, dict[str, Any]] = {
    "sheet": {"metavar": "NAME", "help": "A workbook's sheet, by name or number."},
    "encoding": {"metavar": "NAME", "help": "The text encoding, such as cp1251."},
    "delimiter": {"metavar": "MARK", "help": "comma, semicolon, tab, pipe, space, or one character."},
    "decimal": {"metavar": "MARK", "help": "The decimal mark: point or comma."},
    "thousands": {"metavar": "MARK", "help": "The mark between thousands: comma, point, space or apostrophe."},
    "header_row": {"type": int, "metavar": "N", "help": "The line that names the columns."},
    "date_order": {"metavar": "ORDER", "help": "How to read 01/02/2024: dmy, mdy or ymd."},
    "numeric_dates": {
        "metavar": "UNIT",
        "help": "For dates counted from an epoch: seconds, milliseconds, microseconds or nanoseconds. Or none.",
    },
    "bounds": {"metavar": "HOW", "help": "Keep <0.5 and >89 as their limit; with half, <0.5 is 0.25."},
    "missing": {
        "multiple": True,
        "metavar": "[COLUMN=]CODES",
        "help": "Codes for a missing value, such as bmi=999,-9; repeat for several columns.",
    },
}


def reading_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the flags, and pass those given as one argument, `reading`, ready for `ReadOptions(**reading)`."""

    @functools.wraps(command)
    def gathered(*args: Any, **kwargs: Any) -> Any:
        given = {name: kwargs.pop(name) for name in FLAGS}
        return command(*args, reading=_checked(given), **kwargs)

    for name, settings in reversed(FLAGS.items()):
        click.option("--" + name.replace("_", "-"), name, **settings)(gathered)
    return gathered


def _checked(given: dict[str, Any]) -> dict[str, Any]:
    from pydantic import ValidationError

    from release.reading.options import EVERY_COLUMN, ReadOptions

    missing: dict[str, list[str]] = {}
    for item in given.pop("missing"):
        column, _, codes = item.rpartition("=")
        missing.setdefault(column or EVERY_COLUMN, []).extend(code for code in codes.split(",") if code)
    reading = {name: value for name, value in given.items() if value is not None}
    if missing:
        reading["missing"] = missing[EVERY_COLUMN] if set(missing) == {EVERY_COLUMN} else missing
    try:
        ReadOptions(**reading)
    except ValidationError as error:
        first = error.errors()[0]
        flag = "".join(f"--{str(key).replace('_', '-')}: " for key in first["loc"][:1])
        raise InputError(f"{flag}{first['msg'].removeprefix('Value error, ')}.") from None
    return reading
