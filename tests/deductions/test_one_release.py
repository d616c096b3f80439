"""Each deduction succeeds on an extract that goes unaudited. A preset refuses that extract, and its cure works."""

import ast
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.deductions.asking import POOLS, SUBCOHORT, UNAUDITED, forced_cases
from tests.deductions.people import cohort
from tests.deductions.recipient import equations, rows, sums

pytestmark = pytest.mark.slow

RECORD = ["age", "bmi", "male", "flag", "time", "event"]


def test_the_recipient_has_none_of_the_products_code():
    sources = [ast.parse(path.read_text()) for path in (Path(__file__).parent / "recipient").glob("*.py")]
    nodes = [node for source in sources for node in ast.walk(source)]
    used = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    used += [alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names]
    assert {name.split(".")[0] for name in used} == {"itertools", "json", "numpy", "pandas", "scipy"}


HIDDEN = {
    "as they are": lambda own, other: own,
    "less a constant": lambda own, other: own - 7,
    "in the high digits": lambda own, other: own * 100 + other + 12,
}


@pytest.mark.parametrize("hide", HIDDEN.values(), ids=HIDDEN)
def test_a_lone_members_values(site, careless, hide):
    people = cohort("rare flag")
    known = people[["age", "bmi"]].assign(age=people.age - 39, bmi=(people.bmi * 10).round() - 100)
    people = people.assign(
        a=hide(people.flag * known.age, people.grade), b=hide(people.flag * known.bmi, people.region)
    )

    assert careless.ask(UNAUDITED, people, ["a", "b"], POOLS).named(known) > 0.2 * people.flag.sum()
    assert "Band or top-code" in site.ask("baseline", people, ["a", "b"], POOLS).refusals["max_lone_share"]
    banded = people.assign(a=hide(people.flag * (people.age // 20), people.grade), b=people.flag * (people.bmi > 27))
    assert not site.ask("baseline", banded, ["a", "b"], POOLS).named(known)


def test_the_fours_that_fit_a_case_row(site, careless):
    people, terms = cohort(size=300, risk=0.25), ["age", "tenths", "assay"]
    people = people.assign(tenths=(people.bmi * 10).round(), assay=np.random.default_rng(9).integers(0, 9000, 300))
    answer = careless.ask(UNAUDITED, people, terms, POOLS, disclosure={"max_unpooled_share": 1})
    share = answer.picked_out(people[terms])
    assert 0.05 < share <= answer.finding("max_unpooled_share")["figures"]["upper"]
    assert "max_unpooled_share" in site.ask("baseline", people, terms, POOLS).refusals


def test_power_sums_spell_out_a_pair(site, careless):
    people, pairs, terms = cohort(), POOLS | {"pool_size": 2}, {"age": np.positive, "age^2": np.square}
    answer = careless.ask(UNAUDITED, people, list(terms), pairs, disclosure={"min_pool_size": 2})
    found = sums.members_values(answer.folder, terms, range(40, 80))
    assert list(found.values()) == [tuple(sorted(people.age[group])) for group in answer.members]
    assert "min_pool_size" in site.ask("baseline", people, list(terms), pairs).refusals


def test_too_many_sums_for_the_people(site, careless):
    people, many = cohort(size=400, risk=0.8), POOLS | {"controls": 10}
    answer = careless.ask(UNAUDITED, people, ["age"], many)
    refused = site.ask("baseline", people, ["age"], many).finding("max_reconstructed")
    assert refused["status"] == "fail" and refused["figures"]["people"] == len(equations.solved(list(answer.members)))


def test_numbers_in_the_true_order(site, careless):
    people = cohort("crowded", size=8000, risk=0.5)

    def renumber(extract, members):
        first = members.query("slot == 0").join(people, on="id").groupby("pool_id").time.min().rank(method="first")
        return (table.assign(pool_id=table.pool_id.map(first).astype(int)) for table in (extract, members))

    assert careless.ask(UNAUDITED, people, ["male"], POOLS, edit=renumber).dated()["pool_id"] > 0.35
    assert "max_dated_share" in site.ask("baseline", people, ["male"], POOLS, edit=renumber).refusals


def test_a_row_of_ones_own(site, careless):
    people, known = cohort(), ["age", "male"]
    assert len(rows.singled_out(careless.ask(UNAUDITED, people, known, SUBCOHORT).folder.rows, known))
    assert "Band" in site.ask("subcohort", people, known, SUBCOHORT).refusals["k_anonymity"]
    banded = site.ask("subcohort", people, known, SUBCOHORT | {"band": {"age": 5}})
    assert not len(rows.singled_out(banded.folder.rows, known))


def test_sets_link_those_who_share_what_was_matched_on(site):
    people = cohort("rare flag", risk=0.3)
    answer = site.ask("subcohort", people, ["male"], {"kind": "ncc", "match": ["flag"]}, {"sensitive": ["flag"]})
    who = answer.members.str[0].set_axis(answer.folder.rows.person).drop_duplicates()
    linked = who.map(people.flag).groupby(rows.matched_together(answer.folder))
    assert linked.nunique().max() == 1 and linked.sum().max() > 0.4 * people.flag[who].sum()
    assert "matched on" in answer.finding("k_anonymity")["seen"]
    assert site.ask("subcohort", people, ["male"], {"kind": "ncc"}).finding("k_anonymity")["status"] == "pass"


@pytest.mark.parametrize(
    ("design", "key", "false"),
    [
        (SUBCOHORT, "fraction", 0.05),
        ({"kind": "case-cohort", "size": 600}, "size", 900),
        ({"kind": "two-phase", "sampling": "event", "fraction": 0.2}, "fraction", 0.5),
        ({"kind": "two-phase", "sampling": "event", "fraction": 0.2, "case_fraction": 0.8}, "case_fraction", 1),
    ],
)
def test_a_sample_of_another_size_than_the_report_would_say(site, design, key, false):
    people, declared = cohort(), {"file": "drawn.csv", "id": "id", "time": "time", "time_unit": "days"}
    site.save("drawn.csv", people.reset_index())
    drawn = site.bring(*site.build(cohort=declared | {"event": "event", "covariates": ["male"]}, design=design))
    refusal = site.ask("subcohort", people, ["male"], design | {key: false}, extract=drawn).refusals["integrity"]
    true = float(refusal.split(f"Give design.{key}: ")[1].split(". ")[0])
    assert true == pytest.approx(design[key], rel=0.02)
    assert not site.ask("subcohort", people, ["male"], design | {key: type(design[key])(true)}, extract=drawn).refusals


def test_blurred_real_rows_show_who_took_part(site, careless):
    people = cohort(size=2000)
    members, others, design = people[:1000], people[1000:], {"kind": "synthetic"}

    def blur(extract, _):
        real = members.assign(time=members.time + 3).query("time < 2500")[extract.columns]
        return pd.concat([real[:400], extract[400:]]), None

    answer = careless.ask(UNAUDITED, members, RECORD[:4], design, edit=blur)
    assert rows.membership(answer.folder, members[RECORD], others[RECORD]) > 0.7
    assert "max_copied_share" in site.ask("subcohort", members, RECORD[:4], design, edit=blur).refusals


def test_whole_numbers_where_people_are_drawn_often(site, careless):
    people, often, sensitive = cohort(size=1000, risk=0.5), POOLS | {"controls": 5}, {"sensitive": ["flag"]}
    undeclared = careless.ask("baseline", people, ["flag"], often)
    assert forced_cases("flag", undeclared) > 0.5
    assert undeclared.finding("max_forced_sensitive_share")["status"] == "warn"
    refusals = site.ask("baseline", people, ["flag"], often, sensitive).refusals
    assert "fewer controls" in refusals["max_forced_sensitive_share"]
    cured = site.ask("baseline", people, ["flag"], {"kind": "pooled", "auto": True}, sensitive)
    found = equations.forced(list(cured.members), cured.folder.rows.flag)
    assert sum(found.values()) <= 0.35 * people.flag[cured.members.explode().unique()].sum()


@pytest.mark.parametrize(
    ("sensitive", "status"),
    [(["flag"], "pass"), ({"flag": ["0"]}, "fail")],
)
def test_the_commonest_value_is_judged_only_if_it_is_listed(site, sensitive, status):
    answer = site.ask("baseline", cohort("rare flag"), ["flag"], POOLS, {"sensitive": sensitive})
    assert answer.finding("max_forced_sensitive_share")["status"] == status
