"""Whatever a preset approves stands up to the deductions within its limits, alone and beside a second release."""

import os

import numpy as np
import pytest

from tests.deductions.asking import POOLS, SUBCOHORT, dated_together, forced_cases
from tests.deductions.people import TRAITS, cohort
from tests.deductions.recipient import equations, rows

pytestmark = pytest.mark.slow
SEED = int(os.environ.get("POOLGATE_TEST_SEED", "0"))

# Each list starts with a model that must leave, so that no test passes for want of a folder.
POOLED_MODELS = (["age", "male"], ["flag", "male"], ["flag*age", "flag*bmi"], ["male*age"], ["age", "flag", "grade"])
POOLED = (
    POOLS,
    POOLS | {"order": "random"},
    POOLS | {"match": ["region"], "controls": 2},
    POOLS | {"within": ["region"], "pool_size": 5},
)
ROW_MODELS = (["male"], ["region", "male"], ["grade", "flag"], ["age"], ["region", "grade"])
ROWS = (
    SUBCOHORT,
    SUBCOHORT | {"strata": ["male"]},
    {"kind": "ncc", "controls": 3, "match": ["region"]},
    {"kind": "ncc", "controls": 3, "method": "samuelsen"},
    {"kind": "two-phase", "sampling": "event*male", "fraction": 0.2},
)


def approved(site, preset, people, models, designs, turn):
    """A plain request, then others on the same people, the last after a few have withdrawn."""
    rng = np.random.default_rng([SEED, turn])
    first = designs[(turn + SEED) % len(designs)]
    sent = [site.ask(preset, people, models[0], first)]
    assert not sent[0].refusals
    for these, design in (people, first), (people, rng.choice(designs)), (people[30:], first):
        answer = site.ask(preset, these, models[rng.integers(1, len(models))], design)
        sent += [] if answer.refusals else [answer]
    return sent


def keeps_its_times(sent):
    return all(max(one.dated().values()) <= 0.35 for one in sent) and dated_together(*sent) <= 0.35


@pytest.mark.parametrize(("turn", "trait"), list(enumerate(TRAITS)))
def test_pools(site, turn, trait):
    people = cohort(trait, SEED, size=2000, risk=0.2)
    sent = approved(site, ("baseline", "opensafely")[turn % 2], people, POOLED_MODELS, POOLED, turn)
    assert keeps_its_times(sent)
    for one in sent:
        assert one.named(people[["age", "bmi"]]) <= 0.001 * people.flag.sum()
    for column in "age", "male", "flag":
        if holding := [one for one in sent if column in one.folder.plan["sources"]]:
            groups = list(dict.fromkeys(frozenset(group) for one in holding for group in one.members))
            assert not equations.solved(groups)
            if column != "age" and len(holding := [one for one in holding if column in one.folder.rows]) > 1:
                assert forced_cases(column, *holding) <= max(forced_cases(column, one) for one in holding) + 0.05


@pytest.mark.parametrize("trait", ["outliers", "duplicates"])
def test_the_bound_on_cases_picked_out(site, trait):
    people, terms = cohort(trait, SEED, size=300, risk=0.3), ["age", "tenths", "grade"]
    people = people.assign(tenths=(people.bmi * 10).round())
    answer = site.ask(None, people, terms, POOLS, disclosure={"max_unpooled_share": 1})
    assert answer.picked_out(people[terms]) <= answer.finding("max_unpooled_share")["figures"]["upper"]


@pytest.mark.parametrize(("turn", "trait"), list(enumerate(TRAITS)))
def test_rows(site, turn, trait):
    sent = approved(site, "subcohort", cohort(trait, SEED, size=2000, risk=0.2), ROW_MODELS, ROWS, turn)
    assert keeps_its_times(sent)
    for place, one in enumerate(sent):
        known = one.folder.plan["columns"]
        assert not len(rows.singled_out(rows.people(one.folder), known))
        for other in sent[:place]:
            # Rows whose times are tied cannot be joined, yet their people still look like those who can.
            both = sorted({*known, *other.folder.plan["columns"]})
            shown = rows.joined(one.folder, other.folder)[both].drop_duplicates()
            assert len(shown) and len(shown.merge(one.people.value_counts(both).reset_index()).query("count < 5")) == 0


@pytest.mark.parametrize("trait", ["plain", "duplicates", "ties", "delayed entry"])
def test_synthetic_rows(site, trait):
    people, record = cohort(trait, SEED, size=3000, risk=0.3), ["age", "bmi", "male", "time", "event"]
    members, others = people[:1500], people[1500:]
    folder = site.ask("subcohort", members, record[:3], {"kind": "synthetic"}).folder
    copies = (rows.distances(folder, some[record]) == 0 for some in (members, others))
    assert next(copies).mean() <= next(copies).mean() + 0.01
    assert rows.membership(folder, members[record], others[record]) < 0.7
