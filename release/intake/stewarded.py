"""From a request to its people, as the site's stewards allow: the one place where `cohort.dataset` is resolved."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from estimators.core.errors import InputError
from release.intake.cohort import Intake, read_cohort
from release.intake.declared_cohort import read_declared
from release.intake.holdings import Holding
from release.intake.precedents import people_of
from release.intake.request import Request
from release.intake.roles import Roles, column_roles, unique
from release.intake.sequel import Followed
from release.reading.header import Header, folded
from release.reading.options import ReadOptions
from release.site.footprints.roster import describe
from release.site.governance import vault
from release.site.governance.datasets import Version, dataset_called, datasets
from release.site.governance.projects import project_called
from release.site.home import Home

# The rest say where the table and its columns are, and so could give a barred column another name.
FREE_READING = ("missing", "bounds", "date_order", "numeric_dates")
NARROWING = ("where", "missing", "recode", "event_value")
FEWEST_FILTERED = 10  # The findings on fewer would answer questions about single people.
OBJECTORS = "People who have objected are left out. The counts here do not include them."
MADE_ELSEWHERE = "An extract made elsewhere must leave them out too, or it fails the rule `integrity`."


def as_stewarded(request: Request, home: Home) -> Request:
    """The request with all that its dataset declares. No row is read, so its errors are fit for any requester."""
    if request.project:
        request = request.model_copy(update={"project": project_called(home, request.project).name})
    if not (asked := request.cohort).dataset:
        return request
    dataset = dataset_called(home, asked.dataset)
    version, now = dataset.version(asked.dataset_version), dataset.current
    if asked.id and folded(asked.id) != folded(version.id):
        raise InputError(f"The identifier of {dataset.name} is {version.id}. Leave out cohort.id.")
    fixed: dict[str, Any] = {"dataset": dataset.name, "dataset_version": version.number, "id": version.id}
    header = Header(f"The dataset {dataset.name}", [one.name for one in version.columns], "", asked.columns)
    version, now = (_renamed(one, header) for one in (version, now))
    request = _with(request, fixed | dict(_reading(asked, version, dataset.name)))
    roles = column_roles(request, header.named)
    spelt = {header.names[header.place(name)]: name for name in roles.everything}
    _refuse_barred(request, roles, dataset.name, version, now)

    def declared(key: str) -> tuple[str, ...]:
        """One with countless values cannot be read as groups, and matters only if the request uses it."""
        names = {*map(folded, (*getattr(version, key), *getattr(now, key)))} - {folded(version.id)}
        chosen = (one for one in version.columns if folded(one.name) in names and (one.name in spelt or not one.many))
        return tuple(spelt.get(one.name, one.name) for one in chosen if one.kind != "empty")

    lists: dict[str, Any] = {}
    if version.quasi_identifiers or now.quasi_identifiers:
        lists["quasi_identifiers"] = unique(declared("quasi_identifiers"), asked.quasi_identifiers or ())
    elif asked.quasi_identifiers is not None:
        lists["quasi_identifiers"] = unique(roles.model, roles.shown, asked.quasi_identifiers)
    if version.sensitive or now.sensitive:
        # Only those that it draws on, or a refusal over one could not be cured by leaving it out.
        drawn_on = [name for name in declared("sensitive") if name in roles.everything]
        lists["sensitive"] = (asked.sensitive or {}) | dict.fromkeys(drawn_on, ())
    return _with(request, lists)


def read_stewarded(request: Request, folder: Path, home: Home, followed: Followed | None = None) -> Intake:
    """The cohort of a request that `as_stewarded` gave, less everyone who has objected, through whichever dataset."""
    read = read_declared if request.design.kind == "private-table" else read_cohort
    held, without, known = None, np.zeros(0, np.uint64), datasets(home)
    if own := next((one for one in known if one.name == request.cohort.dataset), None):
        held = vault.get(home, own.version(request.cohort.dataset_version).sealed)
        without = Holding(home, own).left_out()
    intake = read(request, folder, home.key, held, without, followed)
    if others := [Holding(home, one) for one in known if one.exclusions and one is not own]:
        roster = describe(home.key, people_of(intake, request.cohort.time_unit))
        found = [match.found for one in others if (match := one.match(roster, one.left_out(), dict(request.cohort)))]
        if np.isin(intake.tokens, everyone := np.concatenate([without, *found])).any():
            intake = read(request, folder, home.key, held, without := everyone, followed)
    # For a private table, this refusal would itself be an exact answer about the cohort.
    is_narrowed = read is read_cohort and any(getattr(request.cohort, key) for key in NARROWING)
    if own and is_narrowed and intake.cohort.event.sum() < FEWEST_FILTERED:
        raise InputError(f"The request leaves fewer than {FEWEST_FILTERED} events of {own.name}. Take in more people.")
    notes = [OBJECTORS, *([MADE_ELSEWHERE] if request.extract else [])] if len(without) else []
    return replace(intake, notes=(*intake.notes, *notes))


def _renamed(version: Version, header: Header) -> Version:
    """What the steward said of a column holds under the name that a protocol gives it."""
    changes: dict[str, Any] = {
        key: tuple(map(header.called, getattr(version, key))) for key in ("quasi_identifiers", "sensitive", "never")
    }
    changes["id"] = header.called(version.id)
    changes["columns"] = tuple(replace(one, name=header.called(one.name)) for one in version.columns)
    if isinstance(codes := version.reading.get("missing"), dict):
        changes["reading"] = version.reading | {"missing": {header.called(name): own for name, own in codes.items()}}
    return replace(version, **changes)


def _with(request: Request, changes: dict[str, Any]) -> Request:
    return request.model_copy(update={"cohort": request.cohort.model_copy(update=changes)})


def _reading(asked: ReadOptions, version: Version, name: str) -> Iterator[tuple[str, Any]]:
    for key, setting in ReadOptions(**version.reading):
        if getattr(asked, key) not in (None, setting) and (setting is not None or key not in FREE_READING):
            raise InputError(f"The steward of {name} sets how it is read. Leave out cohort.{key}.")
        if setting is not None:
            yield key, setting


def _refuse_barred(request: Request, roles: Roles, dataset: str, version: Version, now: Version) -> None:
    """A date may stay at home while the time since it leaves."""
    cohort = request.cohort
    dates = {folded(one.name) for one in version.columns if one.kind == "dates"} if cohort.start else set()
    outcome = [name for name in roles.outcome if folded(name) not in dates]
    others = [name for name in roles.others if name != cohort.id]
    others += [cohort.linkage.exposure] if cohort.linkage and cohort.linkage.exposure else []
    barred = {*map(folded, (version.id, *version.never, *now.never))}
    for name in unique(roles.model, roles.design, roles.where.columns if roles.where else (), outcome, others):
        if folded(name) in barred:
            raise InputError(
                f"The column {name} may never leave {dataset}, even in a sum or through a filter. Leave it out."
            )
