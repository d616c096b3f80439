"""Asking a site for a folder, and the truth against which a recipient's deductions are marked."""

from dataclasses import dataclass
from functools import cached_property
from unittest import mock

import numpy as np
import pandas as pd
from scipy.stats import poisson

from release.custody import packing
from release.custody.decision import Decision
from tests.deductions.recipient import equations, sums, times
from tests.deductions.recipient.folder import Folder
from tests.desk import Desk, failures, finding
from tests.homes import bare_report

UNAUDITED = None  # In place of a preset: a policy with none of the rules on what can be worked out.
POOLS = {"kind": "pooled", "controls": 3, "pool_size": 4}
SUBCOHORT = {"kind": "case-cohort", "fraction": 0.2}


@dataclass
class Answer:
    decision: Decision
    people: pd.DataFrame

    @property
    def refusals(self):
        return failures(self.decision.to_dict())

    @cached_property
    def folder(self):
        assert not self.refusals, self.refusals
        return Folder(self.decision.out)

    @cached_property
    def members(self):
        """For each row, the list of who is in it."""
        listing, rows = pd.read_csv(self.decision.dossier / "members.csv"), self.folder.rows
        keys = ["pool_id", "slot"] if "slot" in rows else ["person"]
        return rows.join(listing.groupby(keys).id.agg(list), on=keys).id

    @cached_property
    def first(self):
        """Whose event each row's time stands for."""
        exits = self.people.time.to_dict()
        return self.members[times.events(self.folder).index].map(lambda group: min(group, key=exits.get))

    def right(self, claims):
        """The people who are truly in the row that a claim puts them in."""
        return {person for row, person in claims if person in self.members[row]}

    def dated(self):
        """The share of times put back to within a day, by each way of guessing."""
        true = self.first.map(self.people.time) * self.folder.unit
        return {way: times.within_a_day(ceiling, true) for way, ceiling in times.ceilings(self.folder)}

    def ceilings(self):
        return times.events(self.folder).ceiling.set_axis(self.first)

    def named(self, known):
        """How many are rightly named as a row's lone member, beyond what as many blind guesses would get."""
        claims = sums.lone_members(self.folder, known)
        lucky = poisson.ppf(0.999, len(claims) * self.folder.rows.pool_size.max() / len(known))
        return max(len(self.right(claims)) - np.nan_to_num(lucky), 0)

    def picked_out(self, known, alike=None):
        return len(self.right(sums.picked_out(self.folder, known, alike))) / self.folder.cases.pool_size.sum()

    def finding(self, rule):
        return finding(self.decision.to_dict(), rule)


def dated_together(*answers):
    """The share of the last answer's times that the least of all their copies puts back to within a day."""
    least = pd.concat([one.ceilings() for one in answers], axis=1).min(axis=1)[answers[-1].first]
    return times.within_a_day(least, answers[-1].people.time[least.index])


def forced_cases(column, *answers):
    """The share of flagged cases whom the rows force, for someone who knows the members."""
    groups = [group for one in answers for group in one.members]
    counts = pd.concat([one.folder.rows[column] for one in answers])
    found, people = pd.Series(equations.forced(groups, counts), dtype=int), answers[0].people
    assert found.equals(people[column][found.index])
    return people.query(f"event == 1 and {column} == 1").index.isin(found.index).mean()


class Site(Desk):
    def ask(self, preset, people, covariates, design, cohort=None, edit=None, **more):
        """`edit` turns the extract and members that would be built into those of an extract made elsewhere."""
        declared = {"file": self.save(f"people-{next(self._numbers)}.csv", people.reset_index()), "id": "id"}
        declared |= {"time": "time", "time_unit": "days", "event": "event", "covariates": covariates}
        declared |= {"numeric_dates": "none"} | ({"entry": "entry"} if people.entry.any() else {}) | (cohort or {})
        request = {"cohort": declared, "design": design} | ({"policy": preset} if preset else {}) | more
        if edit:
            request["extract"] = self.bring(*edit(*self.build(**request)))
        with mock.patch.object(packing, "render_report", lambda _, manifest, __: bare_report("bare", manifest)):
            return Answer(self.release(**request), people)
