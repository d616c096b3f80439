"""Both measures on public cohorts, and on the simulation of Juwara et al. (2023)."""

import numpy as np
import pytest

from audit.risk.reconstruction import reconstructed
from audit.risk.unpooling import unpooled_share
from tests import cohorts
from tests.audit.risk.designs import case_pools, entries, pooled_rows, released_sums

LIMIT = 0.05
NOBODY = np.empty(0, int)


def measure(values, members, steps=0):
    steps = np.zeros(values.shape[1]) + steps
    return unpooled_share(values, members, released_sums(values, members, steps), steps, limit=LIMIT)


def flchain_pairs(columns):
    people = cohorts.flchain()
    values = people.assign(sex=people.sex == "M")[columns].to_numpy(float)
    return values, case_pools(people.futime.to_numpy(), people.death.to_numpy(), 2)


def simulated(people):
    return np.random.default_rng(0).multivariate_normal([1.5, 2.8], [[0.04, -0.024], [-0.024, 0.36]], people).round(6)


def test_assays_give_away_most_pairs_in_flchain():
    found = measure(*flchain_pairs(["age", "sex", "kappa", "lambda"]))
    assert found.exact
    assert found.share == pytest.approx(0.58, abs=0.02)


def test_age_and_sex_give_away_next_to_none():
    found = measure(*flchain_pairs(["age", "sex"]))
    assert found.exact
    assert found.share < 0.002


def test_rounding_the_assays_leaves_only_the_outliers():
    found = measure(*flchain_pairs(["age", "sex", "kappa", "lambda"]), [0, 0, 0.1, 0.1])
    assert found.exact
    assert 0.03 < found.share < 0.07


def test_every_pair_of_the_simulation_is_given_away():
    assert measure(simulated(5000), np.arange(500).reshape(-1, 2)).share == 1


def test_so_are_most_of_its_pools_of_four():
    assert 0.6 < measure(simulated(2000), np.arange(400).reshape(-1, 4)).share < 0.95


def nwtco_fours(seed):
    people = cohorts.nwtco()
    values = np.column_stack([people.histol == 2, *(people.stage == stage for stage in (2, 3, 4)), people.age])
    event = people.rel.to_numpy(bool, copy=True)
    event[np.random.default_rng(seed).choice(np.flatnonzero(event), 3, replace=False)] = False
    return measure(values.astype(float), case_pools(people.edrel.to_numpy(), event, 4))


@pytest.mark.parametrize("seed", range(5))
def test_nwtco_passes_in_pools_of_four(seed):
    found = nwtco_fours(seed)
    assert found.exact
    assert found.upper < LIMIT / 5


def test_a_screening_trial_passes_in_pools_of_four():
    random, people = np.random.default_rng(0), 53_000
    pack_years = (30 + random.gamma(1.3, 20, people)).round()
    values = np.column_stack([random.integers(55, 75, people), pack_years, *(random.random((2, people)) < 0.5)])
    event = random.random(people) < 0.02 * np.exp(0.008 * (pack_years - 56))
    assert measure(values, case_pools(random.random(people), event, 4)).upper < LIMIT / 5


def solved_cases(people, time, event, designs):
    time, event = people[time].to_numpy(), people[event].to_numpy(bool)
    releases = [pooled_rows(time, event, size, **options) for size, options in designs]
    return event[reconstructed(*entries(*releases), NOBODY)].sum() / event.sum()


@pytest.mark.parametrize("repeats", [1, 2])
def test_one_release_solves_nobody_however_often_it_is_repeated(repeats):
    people = cohorts.nwtco()
    rows = pooled_rows(people.edrel.to_numpy(), people.rel.to_numpy(bool), 4)
    assert not len(reconstructed(*entries(*[rows] * repeats), NOBODY))


def test_case_pools_of_four_and_of_five_solve_one_case_in_ten():
    """In each run of 20 cases, the pools differ by the 5th alone and by the 16th alone."""
    cases = np.arange(200)
    solved = reconstructed(*entries(cases.reshape(-1, 4), cases.reshape(-1, 5)), NOBODY)
    assert solved.tolist() == [case for case in cases if case % 20 in (4, 15)]


def test_the_control_rows_solve_more_cases():
    assert solved_cases(cohorts.nwtco(), "edrel", "rel", [(4, {}), (5, {})]) > 0.1


def test_five_regroupings_solve_every_case():
    designs = [(4, {"seed": seed, "regroup": True}) for seed in range(5)]
    assert solved_cases(cohorts.nwtco(), "edrel", "rel", designs) == 1
