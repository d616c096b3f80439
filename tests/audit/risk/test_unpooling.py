"""Un-pooling, counted exactly, against trying every group."""

import numpy as np
import pytest

from audit.risk import unpooling
from audit.risk.lattice import Column
from audit.risk.population import Population
from audit.risk.unpooling import unpooled_share
from tests.audit.risk.designs import enumerated_share, released_sums
from tests.audit.risk.shapes import NAMES, shapes, unusual_cases


def measure(values, members, steps=0, **options):
    values, members = np.array(values, float).reshape(len(values), -1), np.array(members)
    steps = np.zeros(values.shape[1]) + steps
    return unpooled_share(values, members, released_sums(values, members, steps), steps, **options)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("people", "size"), [(60, 1), (150, 2), (45, 3), (28, 4), (20, 5), (16, 7)])
def test_small_cohorts_match_enumeration(name, people, size):
    random = np.random.default_rng([people, size])
    values, steps = shapes(random, people)[name]
    members = unusual_cases(random, values, min(12, people // size), size)
    sums = released_sums(values, members, steps)
    found = unpooled_share(values, members, sums, steps)
    assert found.exact
    assert found.share == found.upper == enumerated_share(values, members, sums, steps)
    assert found.cases == members.size


@pytest.mark.parametrize("seed", range(40))
def test_rounded_and_withheld_sums_match_enumeration(seed):
    random = np.random.default_rng(seed)
    size, columns = random.integers(2, 5), random.integers(1, 5)
    values = (random.standard_t(2, (24, columns)) * 3).round(random.integers(0, 3))
    steps = random.choice([0, 0.1, 0.5, 1, 2, 3, 10], columns)
    members = random.choice(24, (5, size), replace=False)
    sums = np.where(random.random((5, columns)) < 0.3, np.nan, released_sums(values, members, steps))
    assert unpooled_share(values, members, sums, steps).share == enumerated_share(values, members, sums, steps)


@pytest.mark.parametrize(("people", "size"), [(24, 4), (3000, 2), (3000, 12)])
def test_packed_values_give_the_same_answer_at_the_edge_of_their_range(people, size, monkeypatch):
    random = np.random.default_rng(size)
    values = np.column_stack([2**15 - random.geometric(0.05, people), random.integers(0, 200, (people, 2))])
    values[:2, 0] = 0, 2**15 - 1
    members = np.arange(24).reshape(-1, size)
    assert Population.of(values * 1.0).wholes[0].dtype == np.int16
    packed = measure(values, members)
    monkeypatch.setattr(Column, "packed", lambda column: column)
    assert packed.share > 0 and packed == measure(values, members)


def test_being_in_just_half_of_the_groups_is_not_being_picked_out():
    assert measure([0, 3, 1, 2, 50], [[0, 1]]).share == 0
    assert measure([0, 3, 1, 7, 50], [[0, 1]]).share == 1


def test_an_outlier_counts_although_many_groups_fit():
    ages = np.append(np.tile(np.arange(60, 70), 30), 400)
    assert measure(ages, [[0, 1, 2, 300], [3, 4, 5, 6]]).share == 1 / 8


def test_rounding_hides_what_exact_sums_give_away():
    values = np.random.default_rng(0).random(200)
    members = np.arange(20).reshape(-1, 2)
    assert (measure(values, members).share, measure(values, members, 0.5).share) == (1, 0)


def test_digits_beyond_the_usual_twelve_count():
    values = np.array([[1.0], [2 + 1e-12], [1 + 2e-12], [2 + 2e-12], [1.5], [1.5]])
    members, steps = np.array([[0, 1]]), np.zeros(1)
    assert unpooled_share(values, members, released_sums(values, members, steps), steps).share == 0
    assert unpooled_share(values, members, values[members].sum(axis=1), steps).share == 1


def test_a_column_that_varies_only_by_float_noise_tells_nothing():
    assert measure([0.1 + 0.2, 0.3, 0.3, 0.3, 0.3, 0.3], [[0, 1]]).share == 0


def test_a_sum_that_its_members_do_not_fit_is_judged_as_the_true_one():
    values = np.array([[1.0], [10], [100], [1000], [10000]])
    assert unpooled_share(values, np.array([[0, 1]]), np.array([[5.5]]), np.zeros(1)).share == 1


def test_a_row_that_holds_someone_twice_counts_in_full():
    assert measure(np.zeros(50), [[0, 0], [1, 2]]).share == 0.5


def test_no_rows_pick_nobody_out():
    found = unpooled_share(np.zeros((5, 1)), np.empty((0, 4), int), np.empty((0, 1)), np.zeros(1))
    assert (found.upper, found.cases) == (0, 0)


def test_with_no_columns_only_a_pool_of_most_of_the_cohort_is_given_away():
    def share(people):
        return unpooled_share(np.empty((people, 0)), np.array([[0, 1, 2]]), np.empty((1, 0)), np.empty(0)).share

    assert (share(5), share(6)) == (1, 0)


def test_a_missing_value_is_refused():
    with pytest.raises(ValueError, match="finite"):
        measure([1, 2, np.nan], [[0, 1]])


def test_a_shared_population_gives_the_same_answers_in_any_order():
    random = np.random.default_rng(1)
    values, steps = shapes(random, 2000)["correlated"]
    members = unusual_cases(random, values, 6, 3)
    sums, population = released_sums(values, members, steps), Population.of(values)
    alone = unpooled_share(values, members, sums, steps)
    in_doubt = unpooled_share(population, members, sums, steps, limit=alone.upper * 0.99)
    assert in_doubt.upper < alone.upper and not alone.exact
    assert unpooled_share(population, members, sums, steps) == alone


@pytest.fixture
def many_pairs():
    random = np.random.default_rng(2)
    values = random.normal(size=(3000, 2)).round(2)
    return values, random.permutation(3000)[:1200].reshape(-1, 2)


def test_a_sample_of_pairs_bounds_the_exact_share(many_pairs, monkeypatch):
    values, members = many_pairs
    exact = measure(values, members)
    monkeypatch.setattr(unpooling, "WORK", 5e4)
    random = np.random.default_rng(3)
    samples = [measure(values, random.permutation(members)) for _ in range(40)]
    assert exact.exact and not any(sample.exact for sample in samples)
    assert all(sample.upper >= exact.share for sample in samples)
    assert np.mean([sample.share for sample in samples]) == pytest.approx(exact.share, abs=0.02)


def test_sampling_goes_on_while_the_verdict_is_in_doubt(many_pairs, monkeypatch):
    monkeypatch.setattr(unpooling, "WORK", 5e4)
    quick = measure(*many_pairs)
    assert measure(*many_pairs, limit=quick.upper * 0.9).upper < quick.upper
    assert measure(*many_pairs, limit=1) == quick
