"""Holding a site's policy and data to the protocol, so that a mismatch is an error before anything leaves."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from audit.findings import counted, listed
from audit.policy.floor import raise_to_floor
from audit.policy.model import Policy
from audit.tables.identifier_scan import scan_column
from estimators.core.arrays import Bools
from estimators.core.errors import InputError
from estimators.core.levels import LEVELS_SHOWN, find_level
from release.intake.policies import load_policy, preset_names
from release.intake.protocol import Protocol
from release.intake.request import Request
from release.reading.documents import dump_value
from release.reading.table import Table

SLACK = 1e-6  # A factor is typed to a few places: 600 months at 0.0833333 years each must still be 50.


def protocols_policy(protocol: Protocol) -> Policy | None:
    """A file would be neither at every site nor under the hash."""
    if protocol.policy is not None and protocol.policy.lower() not in preset_names():
        raise InputError(f"The protocol's policy, {protocol.policy}, must be a preset: {', '.join(preset_names())}.")
    return None if protocol.policy is None else load_policy(protocol.policy, Path())


def check_policy(request: Request, policy: Policy) -> None:
    """A site can always send a summary, under a policy of its own."""
    least = protocols_policy(request.protocol) if request.protocol else None
    if request.protocol is None or least is None or request.design.kind == "summary":
        return
    if request.design.kind not in least.designs:
        raise InputError(request.protocol.expected("design.kind", [*least.designs, "summary"], "Choose one of those."))
    if weaker := [rule for rule in raise_to_floor(policy, least)[1] if rule != "designs"]:
        cure = f"Use that, or a policy that extends it: {policy.name} is weaker in {listed(weaker)}."
        raise InputError(request.protocol.expected("policy", least.name, cure))


def conformed(columns: pd.DataFrame, table: Table, request: Request, kept: Bools) -> pd.DataFrame:
    """With the protocol's levels, in its order. Only the `kept` rows need agree with it."""
    if (protocol := request.protocol) is None or request.design.kind == "private-table":  # Its cells are declared.
        return columns
    for name, own in request.cohort.columns.items():
        if reason := scan_column(own, columns[name]):
            raise InputError(f"cohort.columns: {own} {reason.rstrip('.')}. Leave it out.")
    for name in protocol.columns:
        if name not in protocol.levels:
            _check_numbers(columns[name], name, table, protocol, kept)
    return columns.assign(**{name: _in_levels(columns[name], name, table, protocol, kept) for name in protocol.levels})


def _in_levels(column: "pd.Series[Any]", name: str, table: Table, protocol: Protocol, kept: Bools) -> Any:
    levels, found, codes = protocol.levels[name], column.cat.categories, column.cat.codes.to_numpy()
    place = np.full(len(found) + 1, -1)
    for code, level in enumerate(found):
        with suppress(InputError):
            place[code] = find_level(level, levels, name)
    if (stray := kept & (codes >= 0) & (place[codes] < 0)).any():
        strays = list(found[np.unique(codes[stray])])
        example = dump_value({name: {strays[0]: "LEVEL"}})
        cure = (
            f"It also has {listed(strays, LEVELS_SHOWN)}, first at {table.where(int(np.argmax(stray)))}. "
            f"Map each under cohort.recode, as in {example}; null makes one missing."
        )
        raise InputError(protocol.expected(f"The levels of {name}", levels, cure))
    return pd.Categorical.from_codes(place[codes], pd.Index(levels))


def _check_numbers(column: "pd.Series[Any]", name: str, table: Table, protocol: Protocol, kept: Bools) -> None:
    if isinstance(column.dtype, pd.CategoricalDtype):
        cure = f"In {table.name} it is a category. Give numbers, or ask the coordinator to list its levels."
        raise InputError(protocol.expected(name, "numbers", cure))
    least, most = protocol.ranges.get(name, (-np.inf, np.inf))
    low, high = least - SLACK * abs(least), most + SLACK * abs(most)
    if (outside := kept & ((column < low) | (column > high)).to_numpy()).any():
        first, unit = int(np.argmax(outside)), f" {protocol.units[name]}" if name in protocol.units else ""
        cure = (
            f"{counted(int(outside.sum()), 'row is', 'rows are')} outside that, first {column.iloc[first]:g} at "
            f"{table.where(first)}. Convert another unit with cohort.multiply, list a code for a missing value under "
            "cohort.missing, or correct the rows."
        )
        raise InputError(protocol.expected(f"The range of {name}", f"from {least:g} to {most:g}{unit}", cure))
