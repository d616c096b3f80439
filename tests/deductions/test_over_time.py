"""The deductions against values that change in time, and against next year's release."""

import numpy as np
import pandas as pd
import pytest

from tests.deductions.asking import POOLS, UNAUDITED, dated_together, forced_cases
from tests.deductions.people import cohort
from tests.deductions.recipient import equations, rows

pytestmark = pytest.mark.slow


def switching(people, share):
    """Two rows for those whose flag comes on during follow-up."""
    day = np.random.default_rng(9).integers(1, int(2000 / share), len(people))
    early = people.assign(flag=0, time=np.minimum(people.time, day), event=people.event * (people.time <= day))
    return pd.concat([early, people.assign(flag=1, entry=day)[people.time > day]])


def test_a_lone_member_whose_flag_comes_on(site, careless):
    people = cohort(size=4000)
    asked = switching(people, 0.1), ["flag:age", "flag:bmi"], POOLS, {"intervals": True}
    answer = careless.ask(UNAUDITED, *asked)
    assert answer.named(people[["age", "bmi"]]) > 20
    assert "max_lone_share" in site.ask("baseline", *asked).refusals


@pytest.mark.parametrize(("preset", "design"), [("baseline", POOLS), ("subcohort", {"kind": "ncc", "controls": 3})])
def test_intervals_show_no_time_and_nobodys_course(site, preset, design):
    people = cohort(risk=0.2)
    answer = site.ask(preset, switching(people, 0.7), ["flag", "male"], design, {"intervals": True})
    answer.people = people
    assert max(answer.dated().values()) <= 0.35
    if "person" in answer.folder.rows:
        assert answer.folder.rows.groupby(answer.members.str[0]).flag.nunique().max() == 2
        assert answer.folder.rows.groupby("person").flag.nunique().max() == 1
    else:
        assert not equations.solved(list(answer.members))


@pytest.mark.parametrize(("preset", "design"), [("baseline", POOLS | {"controls": 1}), ("subcohort", {"kind": "ncc"})])
def test_a_release_and_the_one_that_follows_it(site, preset, design):
    now = cohort(size=5000)
    then = now.assign(time=np.minimum(now.time, 1000), event=now.event * (now.time <= 1000))
    first = site.ask(preset, then, ["flag", "male"], design)
    second = site.ask(preset, now, ["flag", "male"], design, follows=first.decision.release_id)
    assert not set(first.first) & set(second.first) and dated_together(first, second) <= 0.35
    if design["kind"] == "pooled":
        assert not equations.solved([*first.members, *second.members])
        assert forced_cases("flag", first, second) <= forced_cases("flag", first) + 0.05
    else:
        assert not len(rows.singled_out(second.folder.rows, ["flag", "male"]))
