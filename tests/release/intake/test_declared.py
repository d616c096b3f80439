"""From a file to the true table: each person by themselves, and no error that rests on somebody's values."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from estimators.core.errors import InputError
from estimators.sampling.private_table import STEPS
from release.designs.private_table import true_table
from release.intake.policies import load_policy
from release.intake.request import read_request
from release.intake.stewarded import read_stewarded
from tests.desk import failures, trial
from tests.tables import table

COLUMNS = ["id", "arm", "sex", "age", "entry", "exit", "died"]
# Near ties, which other designs join, lie on both sides of a period's edge.
STAYS = st.sampled_from([0, 1, 999.999995, 1000, 1000.000005, 2000, 2500]) | st.integers(0, 2500)
VALUES = st.tuples(
    st.sampled_from(["control", "treated", "Treated", "other", "ctl", "CTL", None]),
    st.sampled_from(["F", "f", "M", None]),
    st.sampled_from([12, 40, 55.5, 60, 80, 104, None]),
    st.sampled_from([0, 0, 300, 1000]),
    STAYS,
    st.sampled_from([0, 1, 1, None]),
)
OTHERS = [(f"other{n}", "control", "F", 45, 0, 10, 0) for n in range(6)]


def tabulate(desk, rows, cohort=None, **design):
    file = desk.save("rows.csv", pd.DataFrame(rows, columns=COLUMNS))
    request = read_request(desk.write(**table({"file": file} | (cohort or {}), periods=2, **design)))
    intake = read_stewarded(request, desk.folder, desk.home)
    return true_table(intake.cohort, request.design), intake.notes


def assert_neighbours(desk, rows, cohort):
    whole, without = (tabulate(desk, some, cohort)[0] for some in (rows, [one for one in rows if one[0] != "p0"]))
    assert np.abs(whole.events - without.events).sum() <= 1 and np.abs(whole.steps - without.steps).sum() <= STEPS


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(VALUES, min_size=1, max_size=8), st.booleans())
def test_neighbouring_files_give_neighbouring_tables(quiet_desk, people, delayed):
    rows = [(f"p{n}", *one[:4], one[3] * delayed + one[4], one[5]) for n, one in enumerate(people)]
    cohort = {"where": "sex == 'f' or age > 70", "recode": {"arm": {"Ctl": "control"}}}
    assert_neighbours(quiet_desk, [*OTHERS, *rows], cohort | ({"entry": "entry"} if delayed else {}))


@pytest.mark.slow
@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(0, 2), VALUES), min_size=1, max_size=8), st.booleans())
def test_so_do_files_with_several_rows_a_person_however_faulty(quiet_desk, spans, intervals):
    rows = [(f"p{who}", *one[:4], one[3] + one[4], one[5]) for who, one in spans]
    assert_neighbours(quiet_desk, [*OTHERS, *rows], {"where": "age > 20", "entry": "entry", "intervals": intervals})


def test_a_person_moves_between_cells_and_faults_are_refused_where_no_filter_aims_them(quiet_desk):
    rows = [("a", "control", "F", 45, 0, 500, 0), ("a", "treated", "F", 45, 500, 1500, 1)]
    true = tabulate(quiet_desk, rows, {"entry": "entry", "intervals": True})[0]
    assert (true.steps[:2] * 2000 / STEPS).tolist() == [[500, 0], [500, 500]] and true.events[1, 1] == 1
    with pytest.raises(InputError, match="duplicate"):
        tabulate(quiet_desk, rows)
    assert "nobody counts twice" in tabulate(quiet_desk, rows, {"where": "age > 20"})[1][-2]


def test_values_outside_the_cells_are_put_in_one_and_the_site_is_told(quiet_desk):
    rows = [
        ("a", "control", "F", 12, 0, 10, 1),
        ("b", "other", "F", 104, 0, 2000, 1),
        ("c", "CONTROL", "F", 50, 0, 2001, 1),
    ]
    true, notes = tabulate(quiet_desk, rows)
    assert [tuple(at) for at in np.argwhere(true.events)] == [(0, 0), (7, 1)]
    assert true.steps[2].tolist() == [STEPS / 2] * 2
    assert "age lies beyond the edges in 2 rows" in notes[0] and "in 1 row, counted as treated" in notes[-1]


@pytest.mark.parametrize(
    ("where", "events"),
    [("sex == 'F'", 1), ("sex != 'F'", 2), ("sex in ('F', 'X')", 1), ("'M' == sex and age > -3", 2), ("sex == 'X'", 0)],
)
def test_the_filter_means_what_it_does_elsewhere_but_may_match_nobody(quiet_desk, where, events):
    rows = [(f"p{n}", "control", sex, 50, 0, 9, 1) for n, sex in enumerate(["F", "M", "M", None])]
    true, notes = tabulate(quiet_desk, rows, {"where": where})
    assert true.events.sum() == events and ("cohort.where: nobody has sex = X." in notes) == ("X" in where)


@pytest.mark.parametrize(
    ("cohort", "design", "words"),
    [
        ({"where": "log(age - 45) > 1"}, {}, "is arithmetic"),
        ({"covariates": ["arm", "age", "sex"]}, {}, "Give sex edges"),
        ({"covariates": ["arm"]}, {}, "names age"),
        ({"categorical": ["age"]}, {}, "age is banded"),
        ({}, {"band": {"age": 5}}, "range from the data"),
        ({}, {"top_code": {"age": 70}}, "leave out top_code"),
        ({}, {"levels": {"arm": [1, "1.0"]}}, "a level twice"),
        ({}, {"periods": [500, 2000]}, "before follow_up"),
        ({}, {"band": {"age": [*range(2000)]}}, "the most is 10,000"),
        ({}, {"epsilon": 0}, "epsilon"),
        ({}, {"expected_events": 50}, "give expected_people"),
    ],
)
def test_what_cannot_be_declared(quiet_desk, cohort, design, words):
    with pytest.raises(InputError, match=words):
        quiet_desk.check(**table(cohort, **design))


def test_a_policy_needs_a_budget_and_the_preset_has_one(quiet_desk):
    with pytest.raises(InputError, match="must state max_epsilon"):
        quiet_desk.check(**table(budget=None))
    assert load_policy("formal", quiet_desk.folder).disclosure.max_epsilon == 3


def test_cells_that_cannot_support_the_model_or_that_name_people_are_refused(desk):
    assert [*failures(desk.check(**table({"covariates": ["arm", "age", "age^2"]}, band={"age": [40, 60, 80]})))] == [
        "precision"
    ]
    named = table(
        {"file": desk.save("few.csv", trial(500)), "covariates": ["id"]},
        band={},
        levels={"id": ["MRN00001", "MRN00002"]},
    )
    assert [*failures(desk.check(**named))] == ["identifiers"]


@pytest.mark.parametrize("where", ["age > 200", "age == 41 and exit < 900", "age == 41 and died == 1 and entry < 200"])
def test_a_check_says_the_same_of_nobody_of_a_few_and_of_everyone(desk, where):
    asked = [table({"where": one, "entry": "entry"}) for one in (where, "age > 0")]
    assert desk.check(**asked[0])["findings"] == desk.check(**asked[1])["findings"]
    assert len({entry.details["cohort"] for entry in desk.home.ledger.entries(events=["checked"])}) == 1
