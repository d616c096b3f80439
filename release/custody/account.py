"""A private table against the site's account: whether it is in the store, what its people have spent, and paying."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from audit.evidence.bundle import Evidence
from audit.evidence.spending import Spending
from audit.policy.design import PrivateTable
from audit.risk.earlier import NOBODY
from estimators.sampling.private_table import Tally
from release.custody.past import Past
from release.designs.built import Built
from release.designs.private_table import draw, true_table
from release.intake.cohort import Intake
from release.intake.declared_cohort import DeclaredIntake
from release.intake.request import Request
from release.site.budget import IDENTIFIERS, RECORDS, TABLE, Drawn, charged_with, drawn_tables, record_table
from release.site.footprints.census import read_census, seal_census
from release.site.footprints.footprint import make_footprint, read_footprint
from release.site.footprints.lookup import find_earlier
from release.site.footprints.pairing import are_strangers
from release.site.footprints.roster import describe
from release.site.footprints.subjects import People

# What cannot change a count. Everything else is part of the question, or else two questions that got one table would
# show a recipient that their true answers are equal.
WORDING = {
    "file", "dataset", "dataset_version", "covariates", "categorical", "reference", "quasi_identifiers", "sensitive",
    "units", "time_origin", "labels", "level_labels",
}  # fmt: skip


@dataclass(frozen=True)
class Account:
    """`own` is this very table, if it has been drawn. `others` are the rest of its people's budget."""

    request: Request
    intake: DeclaredIntake
    past: Past
    true: Tally
    name: str
    own: Drawn | None
    others: tuple[Drawn, ...]

    @classmethod
    def read(cls, request: Request, intake: Intake, past: Past) -> "Account":
        if not isinstance(intake, DeclaredIntake):
            raise TypeError("Only `read_declared` bounds one person's effect on a private table.")
        home, design = past.home, cast(PrivateTable, request.design)
        true = true_table(intake.cohort, design)
        name = home.key.derive("table", _question(request), intake.in_file, true.events, true.steps).fingerprint()
        tables = drawn_tables(home)
        own = next((one for one in tables if one.table == name), None)
        theirs = charged_with(tables, {name} if own else _sharing(tables, request, intake, past))
        return cls(request, intake, past, true, name, own, tuple(one for one in theirs if one is not own))

    def filled(self, blank: Built, evidence: Evidence) -> tuple[Built, Evidence]:
        """With the stored table, if there is one, and with what the rules need to know of the budget."""
        is_foreign = self.request.extract is not None
        own = None if is_foreign else self.own
        built = blank if own is None else Built(own.read(self.past.home, TABLE), None)
        spending = Spending(tuple(one.epsilon for one in self.others), own is not None, is_foreign)
        history = replace(evidence.history, spending=spending)
        return built, replace(evidence, data=built.data, history=history, memo={})

    def pay(self, evidence: Evidence) -> None:
        """Draw the table, store it and record its cost. Hold the ledger's `deciding` lock from `read` until here."""
        home, people, tokens = self.past.home, self.past.people, self.intake.in_file
        everyone = np.arange(len(people))
        members = {"row": everyone, "person": everyone, "case_rows": NOBODY}
        files = {
            TABLE: draw(self.true, evidence.plan),
            IDENTIFIERS: seal_census(home.key, People(tokens, np.zeros(len(tokens)), np.zeros(len(tokens), bool), {})),
            RECORDS: make_footprint(home.key, people, **members, row_level=False, released=(), recipe={}),
        }
        record_table(
            home,
            self.request.requester,
            self.name,
            files,
            title=self.request.title,
            epsilon=cast(PrivateTable, self.request.design).epsilon,
            limit=evidence.policy.disclosure.max_epsilon,
            dataset=self.request.cohort.dataset,
            is_numbered=self.intake.is_numbered,
            shares=[one.table for one in self.others],
        )


def _question(request: Request) -> str:
    design = cast(PrivateTable, request.design)
    asked = sorted(request.cohort.model_dump(mode="json", exclude=WORDING, exclude_defaults=True).items())
    cells = [(name, design.band.get(name), design.levels.get(name)) for name in design.columns]
    return ascii([asked, cells, design.period_edges, design.epsilon])


def _sharing(tables: list[Drawn], request: Request, intake: DeclaredIntake, past: Past) -> set[str]:
    """One identifier in common is enough, before any filter. Renumbered people are known by their records."""
    home, dataset = past.home, request.cohort.dataset

    def by_identifier(one: Drawn) -> bool:
        if not np.isin(read_census(home.key, one.table, one.read(home, IDENTIFIERS)).tokens, intake.in_file).any():
            return False
        if not (one.is_numbered and intake.is_numbered):
            return True
        roster = read_footprint(home.key, one.table, one.read(home, RECORDS)).roster
        return not are_strangers(roster, describe(home.key, past.people))

    same = {one.table for one in tables if (dataset and one.dataset == dataset) or by_identifier(one)}
    rest = [(one.table, one.read(home, RECORDS)) for one in tables if one.table not in same]
    return same | {one.release_id for one in find_earlier(home.key, past.people, rest)}
