"""Deductions that need several folders. Each succeeds unaudited; the audit refuses the last, and its cure works."""

import pytest

from tests.deductions.asking import POOLS, SUBCOHORT, UNAUDITED, dated_together, forced_cases
from tests.deductions.people import cohort
from tests.deductions.recipient import estimates, rows, sums

pytestmark = pytest.mark.slow

PEOPLE = cohort()
NCC = {"kind": "ncc", "controls": 2}


def test_whole_numbers_after_regrouping(site, careless):
    people, regrouped = cohort(size=1500), POOLS | {"order": "random"}
    first, second = (careless.ask(UNAUDITED, people, ["flag"], design) for design in (POOLS, regrouped))
    assert forced_cases("flag", first, second) > forced_cases("flag", first) + 0.05
    site.ask("baseline", people, ["flag"], POOLS)
    assert "max_forced_share" in site.ask("baseline", people, ["flag"], regrouped).refusals


def noise(most):
    return {"perturbation_days": {"min": 1, "max": most}}


@pytest.mark.parametrize("design", [POOLS | {"controls": 1}, SUBCOHORT, NCC], ids=lambda design: design["kind"])
def test_copies_of_a_time_under_other_noise(site, careless, design):
    people = cohort(risk=0.3)
    answers = [careless.ask(UNAUDITED, people, ["male"], design, disclosure=noise(most)) for most in range(30, 34)]
    assert dated_together(answers[0]) < 0.2 and dated_together(*answers) > 0.35

    def ask(most):
        return site.ask(UNAUDITED, people, ["male"], design, disclosure=noise(most) | {"max_dated_share": 0.35})

    sent = [ask(30)]
    while not (answer := ask(30 + len(sent))).refusals:
        sent.append(answer)
    assert 2 <= len(sent) < 4 and dated_together(*sent) <= 0.35
    assert "perturbation_days: {min: 1, max: 30}" in answer.refusals["max_dated_share"] and not ask(30).refusals


@pytest.mark.parametrize("design", [SUBCOHORT, NCC], ids=lambda design: design["kind"])
def test_rows_joined_on_their_times(site, careless, design):
    one, other, banded = ["age", "male"], ["region", "grade"], SUBCOHORT | {"band": {"age": 5}}
    first, second = careless.ask(UNAUDITED, PEOPLE, one, banded), careless.ask(UNAUDITED, PEOPLE, other, design)
    both = rows.joined(first.folder, second.folder)
    assert len(rows.singled_out(both, one + other)) > 0.5 * len(both) > 100
    earlier = site.ask("subcohort", PEOPLE, one, banded).decision.release_id
    assert earlier in site.ask("subcohort", PEOPLE, other, design).refusals["k_anonymity"]
    assert not site.ask("subcohort", PEOPLE, ["male"], design).refusals
    assert not site.ask("subcohort", PEOPLE, other, design, {"quasi_identifiers": []}).refusals


def test_three_extracts_of_which_any_two_are_safe(site):
    people = cohort(size=6000)
    people = people.assign(ward=people.age % 5)
    assert not any(site.ask("subcohort", people, [name], SUBCOHORT).refusals for name in ("region", "grade"))
    assert "k_anonymity" in site.ask("subcohort", people, ["ward", "male"], SUBCOHORT).refusals


def test_a_sensitive_value_beside_quasi_identifiers_that_left_earlier(site, careless):
    people = PEOPLE.assign(flag=PEOPLE.flag | ((PEOPLE.region == 1) & (PEOPLE.male == 1)))
    asked = people, ["male", "flag"], SUBCOHORT, {"sensitive": ["flag"]}
    assert not careless.ask(UNAUDITED, *asked, disclosure={"l_diversity": 2}).refusals
    first = site.ask("subcohort", people, ["region"], SUBCOHORT).decision.release_id
    assert first in site.ask(UNAUDITED, *asked, disclosure={"l_diversity": 2}).refusals["l_diversity"]


def all_but(person):
    own = PEOPLE.loc[person]
    return f"not (age == {own.age:g} and region == {own.region:g} and bmi == {own.bmi:g})"


@pytest.mark.parametrize("event", [0, 1])
def test_a_filter_that_leaves_out_one_person_shows_their_outcome(site, careless, event):
    person = PEOPLE.index[PEOPLE.event == event][0]
    where = {"where": all_but(person)}  # No policy lets that through, so the careless site drops the row.
    first, second = (careless.ask(UNAUDITED, some, ["male"], POOLS) for some in (PEOPLE, PEOPLE.drop(person)))
    assert sums.vanished_rows(first.folder, second.folder).case.sum() == event
    site.ask("baseline", PEOPLE, ["male"], POOLS)
    assert "filters" in site.ask("baseline", PEOPLE, ["male"], POOLS, where).refusals
    assert not site.ask("baseline", PEOPLE, ["male"], POOLS, {"where": "age > 40"}).refusals


def test_the_rows_that_a_filter_takes_away_are_a_group_too(site, careless):
    people, known, where = cohort("outliers"), ["region", "grade"], {"where": "age < 100"}
    first, second = (careless.ask(UNAUDITED, people, known, SUBCOHORT, more) for more in (None, where))
    assert len(rows.singled_out(sums.vanished_rows(first.folder, second.folder), known)) > 5
    site.ask("subcohort", people, known, SUBCOHORT)
    assert "within the new filter" in site.ask("subcohort", people, known, SUBCOHORT, where).refusals["k_anonymity"]


def test_one_withdrawal_is_a_caution_and_a_batch_is_not(site):
    first, case = site.ask("baseline", PEOPLE, ["male"], POOLS), PEOPLE.index[PEOPLE.event == 1][0]
    second = site.ask("baseline", PEOPLE.drop(case), ["male"], POOLS)
    assert sums.vanished_rows(first.folder, second.folder).case.sum() == 1
    assert second.finding("min_cell")["status"] == "warn"
    assert site.ask("baseline", PEOPLE.drop(case)[20:], ["male"], POOLS).finding("min_cell")["status"] == "pass"


def test_two_summaries_show_the_case_who_is_in_only_one(site, careless):
    case, terms = PEOPLE.query("event == 1 and age > 77 and flag == 1").time.idxmin(), ["age", "flag"]
    design, lax = {"kind": "summary"}, {"min_changed_people": 1}
    whole, less = (careless.ask(UNAUDITED, some, terms, design, disclosure=lax) for some in (PEOPLE, PEOPLE.drop(case)))
    cases = PEOPLE[terms][PEOPLE.event == 1].mean()  # About what the report and the fit let a recipient reckon.
    found = estimates.influence(whole.folder, less.folder) + cases
    assert found.age == pytest.approx(PEOPLE.age[case], abs=2) and round(found.flag) == 1
    site.ask("summary", PEOPLE, terms, design)
    assert "min_changed_people" in site.ask("summary", PEOPLE.drop(case), terms, design).refusals


def test_two_tables_show_the_missing_case_only_without_their_noise(site, careless):
    case, terms = PEOPLE.query("event == 1 and flag == 1 and male == 1").time.idxmin(), ["flag", "male"]
    design = {"kind": "private-table", "follow_up": 3000, "levels": {name: [0, 1] for name in terms}}
    exact, lax = design | {"epsilon": 400}, {"max_epsilon": 1000}
    whole, less = (careless.ask(UNAUDITED, some, terms, exact, disclosure=lax) for some in (PEOPLE, PEOPLE.drop(case)))
    found = estimates.cell_of_the_missing_event(whole.folder, less.folder)
    assert (found.flag, found.male, found.period_start) == (1, 1, 0)
    assert "max_epsilon" in site.ask("formal", PEOPLE, terms, exact).refusals
    noisy = design | {"epsilon": 1.5}
    first, again, second = (site.ask("formal", some, terms, noisy) for some in (PEOPLE, PEOPLE, PEOPLE.drop(case)))
    assert first.folder.rows.equals(again.folder.rows)
    assert (first.folder.rows.time_at_risk != second.folder.rows.time_at_risk).sum() > 8
    assert "max_epsilon" in site.ask("formal", PEOPLE[1:], terms, noisy).refusals
