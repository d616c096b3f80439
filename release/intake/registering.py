"""Registering a cohort, or a new version of one, and recording who has objected."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import ConfigDict

from estimators.core.arrays import Tokens
from estimators.core.errors import InputError
from release.intake.draft import draft_request
from release.intake.holdings import Holding, people_in
from release.reading import limits
from release.reading.documents import Document, parse_document
from release.reading.options import ReadOptions
from release.reading.survey import survey
from release.reading.table import Table, read_header, read_table
from release.site.governance import vault
from release.site.governance.datasets import (
    ADDED,
    EXCLUDED,
    Dataset,
    Listed,
    Version,
    dataset_called,
    find_dataset,
    recorded,
)
from release.site.governance.given import File, Handed, checked_handle, checked_text, governing, handed_in
from release.site.home import Home

DATASET_BYTES = 4 * limits.GB  # It is decrypted in memory.
SUGGESTED = ("time", "time_unit", "event", "start")


class _Reading(ReadOptions):
    model_config = ConfigDict(extra="forbid")


@dataclass(frozen=True)
class Excluded:
    """`tokens` are everyone on the list. The `unknown` are in no row now, and are kept out of later versions too."""

    dataset: Dataset
    tokens: Tokens
    new: int
    unknown: int
    cover: int


def add_dataset(
    home: Home,
    actor: str | None,
    name: str,
    file: Handed | None,
    identifier: str | None,
    lists: Mapping[str, Sequence[str] | None],
    description: str | None,
    reading: Mapping[str, Any] | None,
    intervals: bool | None,
) -> Dataset:
    """What is None stays as the last version had it."""
    earlier = find_dataset(home, name := checked_handle(name, "A dataset's name"))
    last = earlier and earlier.current
    if last:
        file = file or File(last.file, vault.get(home, last.sealed))
        identifier, reading = identifier or last.id, reading or last.reading
        lists = {key: getattr(last, key) if names is None else names for key, names in lists.items()}
        intervals = last.intervals if intervals is None else intervals
        description = last.description if description is None else description
    if not (file and identifier):
        raise InputError(f"{name} is a new dataset, so give its file, and the column that names each person.")
    file, options = handed_in(file, DATASET_BYTES), _options(reading)
    table = read_table(file.data, None, options, name=file.name)
    ids, profiles = people_in(table, identifier, bool(intervals))[0], survey(table)
    guessed = parse_document(draft_request(table.name, len(table), profiles, options), "The draft").data["cohort"]
    declared: dict[str, Any] = {key: _as_headed(table, names or ()) for key, names in lists.items()}
    version = Version(
        0, "", actor, file.name, "", len(table), _as_headed(table, [identifier])[0],
        checked_text(description or "", "the description"),
        reading=options.model_dump(mode="json", exclude_none=True),
        suggested={key: guessed[key] for key in SUGGESTED if guessed.get(key)},
        columns=tuple(Listed(one.name, one.kind, one.distinct > limits.LEVELS) for one in profiles),
        intervals=bool(intervals), **declared,
    )  # fmt: skip
    if earlier and earlier.exclusions:
        _check_same_identifiers(Holding(home, earlier), home.key.derive("people").tokens(ids))
    version = replace(version, sealed=vault.put(home, file.data))
    with governing(home):
        present = find_dataset(home, name)
        if present is None or recorded(present.current) != recorded(version):
            if (present and present.versions) != (earlier and earlier.versions):
                raise InputError(f"Someone else has just changed {name}. Look at it, and try again.")
            details = {"dataset": present.name if present else name, **recorded(version)}
            home.ledger.append(ADDED, actor=actor, details=details)
    return dataset_called(home, name)


def exclude(
    home: Home,
    actor: str | None,
    name: str,
    file: Handed,
    reading: Mapping[str, Any] | None,
    cover_for: Callable[[Holding, Tokens], Tokens],
) -> Excluded:
    """The ledger gets a count. The vault gets keyed hashes, and nothing keeps the list itself."""
    holding, file, options = Holding(home, dataset_called(home, name)), handed_in(file), _options(reading)
    tokens = holding.meant_by(_listed(file, options, holding.dataset.current.id))
    unknown = len(np.setdiff1d(tokens, holding.tokens))
    with governing(home):
        if (dataset := dataset_called(home, name)) != holding.dataset:
            holding = Holding(home, dataset)
        cover = new = np.setdiff1d(tokens, holding.objectors())
        if len(new):
            cover = cover_for(holding, new)
            sealed = [vault.put(home, one.astype("<u8").tobytes()) if len(one) else None for one in (new, cover)]
            details = {"people": len(new), "sealed": sealed[0], "cover": len(cover), "sealed_cover": sealed[1]}
            home.ledger.append(EXCLUDED, actor=actor, details={"dataset": dataset.name, **details})
    return Excluded(dataset_called(home, name), tokens, len(new), unknown, len(cover))


def _options(reading: Mapping[str, Any] | None) -> ReadOptions:
    return Document("How the file is read", dict(reading or {})).validate(_Reading)


def _listed(file: File, options: ReadOptions, identifier: str) -> "pd.Series[Any]":
    header = {name.casefold(): name for name in read_header(file.data, options, name=file.name)}
    if (column := header.get(identifier.casefold()) or header.get("id")) is None:
        raise InputError(f"{file.name} has no column {identifier}. Put that name, or id, above the identifiers.")
    ids = read_table(file.data, [column], options, name=file.name).text(column).dropna()
    if ids.empty:
        raise InputError(f"{file.name} lists nobody under {column}. Put one identifier on each line.")
    return ids


def _as_headed(table: Table, names: Sequence[str]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(table.column(name).name for name in names))


def _check_same_identifiers(earlier: Holding, tokens: Tokens) -> None:
    if 2 * np.isin(earlier.tokens, tokens).sum() < min(len(tokens), len(earlier.tokens)):
        raise InputError(
            f"Most identifiers differ from those in the last version of {earlier.dataset.name}, so its objections "
            "would be lost. Keep the identifiers, or register this under another name and exclude those people again."
        )
