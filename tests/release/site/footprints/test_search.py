"""Knowing a cohort again by its people."""

import numpy as np
import pandas as pd
import pytest

from audit.risk.earlier import reconstructed_over
from tests import cohorts
from tests.audit.risk.designs import entries, pooled_rows
from tests.release.site.footprints.sites import OUTCOME, identifiers, invented, people_of, released, sought, wilms

FIRST = [*OUTCOME, "histol", "stage", "age"]


def extended(frame):
    """Everyone censored is followed for longer, and some of them fall ill."""
    random, censored = np.random.default_rng(0), frame.event == 0
    return frame.assign(
        time=frame.time + censored * random.integers(1, 2000, len(frame)),
        event=~censored | (random.random(len(frame)) < 0.1),
    )


def in_months(frame):
    return frame.assign(time=(frame.time / 30.4375).round() * 30.4375)


def other_outcome(frame):
    return frame.assign(**{name: invented(0, len(frame))[name].to_numpy() for name in ("time", "event")})


def grown(frame):
    return pd.concat([frame, frame.sample(frac=2, replace=True, random_state=0).assign(id=lambda new: fresh(new))])


def fresh(frame):
    return 10_000 + np.arange(len(frame))


CHANGES = {
    "shuffled": lambda frame: frame[FIRST].sample(frac=1, random_state=0),
    "rows added": lambda frame: grown(frame[FIRST]),
    "rows removed": lambda frame: frame[FIRST].sample(frac=0.5, random_state=0),
    "a few rows left": lambda frame: frame[FIRST].sample(40, random_state=0),
    "one stage only": lambda frame: frame[FIRST].query("stage == 4"),
    "follow-up extended": lambda frame: extended(frame[FIRST]),
    "follow-up cut short": lambda frame: frame[FIRST].assign(
        time=frame.time.clip(upper=200), event=frame.event * (frame.time < 200)
    ),
    "another time unit": lambda frame: in_months(frame[FIRST]),
    "a mistaken time unit": lambda frame: frame[FIRST].assign(time=frame.time * 365.25),
    "other covariates": lambda frame: frame[[*OUTCOME, "instit", "study"]],
    "one flag, follow-up extended": lambda frame: extended(frame[[*OUTCOME, "histol"]]),
    "another outcome": lambda frame: other_outcome(frame[FIRST]),
    "another outcome, one flag": lambda frame: other_outcome(frame[[*OUTCOME, "histol"]]),
    "values corrected": lambda frame: extended(frame[FIRST]).assign(age=frame.age + (frame.id % 10 == 0)),
    "a column replaced": lambda frame: extended(frame[FIRST]).assign(stage=frame.id % 4),
    "all at once": lambda frame: in_months(extended(grown(frame[[*OUTCOME, "study"]].iloc[500:]))),
}


@pytest.mark.parametrize("change", CHANGES)
def test_a_changed_cohort_is_known_again(change):
    footprint, members = released(wilms()[FIRST])
    later = CHANGES[change](wilms())
    (earlier,) = sought(later, footprint)
    assert np.array_equal(identifiers(later, earlier), np.where(np.isin(members, later.id), members, -1))
    # Those who have gone are still told apart.
    assert np.array_equal(pd.factorize(earlier.person)[0], pd.factorize(members)[0])


@pytest.mark.parametrize("change", [lambda frame: frame, extended, grown])
@pytest.mark.parametrize("renumber", [lambda ids: ids + 50_000, lambda ids: ids.to_numpy()[::-1]])
def test_new_identifiers_do_not_hide_a_cohort(change, renumber):
    footprint, members = released(invented(0).assign(weight=invented(1).marker))
    changed = change(invented(0).assign(weight=invented(1).marker))
    later = changed.assign(id=renumber(changed.id))
    (earlier,) = sought(later, footprint)
    found, expected = (
        frame.set_index("id").loc[ids, ["age", "marker"]].to_numpy()
        for frame, ids in ((later, identifiers(later, earlier)), (changed, members))
    )
    assert (found == expected).all(axis=1).mean() > 0.99


@pytest.mark.parametrize(
    "change", [lambda frame: frame.rename(columns=str.upper), lambda frame: frame.assign(stage=frame.stage + 1)]
)
def test_nor_do_new_identifiers_with_renamed_or_recoded_columns(change):
    frame = wilms()[FIRST]
    footprint, members = released(frame)
    later = frame[OUTCOME].assign(id=frame.id + 50_000).join(change(frame[FIRST[3:]]))
    (earlier,) = sought(later, footprint)
    assert np.mean(identifiers(later, earlier) == members + 50_000) > 0.98
    assert set(earlier.columns) == set(later.columns[3:])


@pytest.mark.parametrize("columns", [["age", "sex", "marker"], ["sex"], ["age"]])
@pytest.mark.parametrize("people", [60, 300, 5000])
def test_unrelated_cohorts_numbered_alike_are_not_the_same(people, columns):
    footprints = [released(invented(seed, people)[OUTCOME + columns])[0] for seed in range(1, 9)]
    assert sought(invented(0, people)[OUTCOME + columns], *footprints) == []


@pytest.mark.parametrize("order", [["time"], ["age"], ["event", "time"], ["sex", "age"]])
def test_nor_are_they_when_sorted_alike_before_being_numbered(order):
    first, second = (invented(seed).sort_values(order).assign(id=np.arange(2000)) for seed in (0, 1))
    assert sought(second, released(first)[0]) == []


def test_nor_are_cohorts_with_the_same_values_dealt_out_to_other_people():
    frame, random = wilms()[FIRST], np.random.default_rng(0)
    dealt = frame.assign(**{name: random.permutation(frame[name]) for name in FIRST[1:]})
    assert sought(dealt, released(frame)[0]) == []


def test_nor_are_two_halves_of_one_study():
    frame = cohorts.flchain().rename(columns={"futime": "time", "death": "event"})[[*OUTCOME, "age", "sex", "kappa"]]
    first, second = (frame.iloc[start::2].assign(id=np.arange(3937)) for start in (0, 1))
    assert sought(second, released(first)[0]) == []


def test_a_few_people_are_found_in_the_release_of_a_large_cohort():
    whole = invented(0, 100_000)
    footprint, _ = released(whole)
    assert len(sought(whole.iloc[:100], footprint)) == 1
    assert sought(invented(1, 100), footprint) == []


@pytest.mark.parametrize(
    "recode",
    [lambda age: age, lambda age: age / 12, lambda age: (age - 40) / 7, lambda age: age.astype(str).astype("category")],
)
def test_a_column_is_known_under_another_name_and_unit(recode):
    frame = wilms()[FIRST]
    later = frame.assign(years=recode(frame.age)).drop(columns="age")
    (earlier,) = sought(later, released(frame)[0])
    assert set(earlier.columns) == {"years", "histol", "stage"}
    assert earlier.present_names["age"] == "years"


def test_a_category_is_known_under_other_labels():
    frame = wilms()[FIRST]
    later = frame.assign(spread=frame.stage.map({1: "local", 2: "capsule", 3: "nodes", 4: "distant"}))
    (earlier,) = sought(later.drop(columns="stage"), released(frame)[0])
    assert earlier.present_names["stage"] == "spread"


def test_related_columns_are_not_one():
    (earlier,) = sought(wilms()[[*OUTCOME, "instit"]], released(wilms()[[*OUTCOME, "histol"]])[0])
    assert (earlier.columns, earlier.present_names) == (("histol",), {})


def test_gaps_and_constant_columns_do_no_harm():
    frame = invented(0).assign(empty=np.nan, same=1, nobody=pd.Categorical([None] * 2000))
    frame = frame.assign(marker=frame.marker.where(frame.id % 3 > 0), sex=frame.sex.where(frame.id % 5 > 0))
    assert len(sought(extended(frame), released(frame)[0])) == 1
    assert sought(invented(1).assign(empty=np.nan, same=1), released(frame)[0]) == []


def test_people_who_have_gone_are_the_same_in_every_earlier_release():
    frame = wilms()[FIRST]
    (fours, in_fours), (fives, in_fives) = released(frame, 4), released(frame, 5)
    earlier = sought(frame.iloc[:1000], fours, fives)
    numbers = np.concatenate([release.person for release in earlier])
    assert np.array_equal(pd.factorize(numbers)[0], pd.factorize(np.append(in_fours, in_fives))[0])


def test_a_release_is_found_through_another_that_overlaps_both():
    frame = invented(0, 3000)
    far, between = released(frame.iloc[:1000])[0], released(frame.iloc[500:2500])[0]
    assert sought(frame.iloc[2000:], far) == []
    assert [release.release_id for release in sought(frame.iloc[2000:], far, between)] == ["r0", "r1"]


@pytest.mark.parametrize(("size", "solved"), [(4, False), (5, True)])
def test_a_repeat_adds_nothing_and_a_second_pool_size_solves_people(size, solved):
    frame = wilms()[FIRST]
    earlier = sought(frame.sample(frac=1, random_state=0), released(invented(0))[0], *[released(frame)[0]] * 2)
    _, people = people_of(frame)
    found = reconstructed_over(*entries(pooled_rows(people.time, people.event, size)), False, ["age"], earlier)
    assert (found.count > 0, found.releases) == (solved, ("r1", "r2"))


def test_an_empty_ledger_holds_nothing():
    assert sought(invented(0)) == []
