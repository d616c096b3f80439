"""The piecewise exponential model: closed forms, and coverage under noise."""

import numpy as np
import pytest

from benchmarks.private_table import EFFECTS, EPSILONS, Registry, table_fit
from estimators.core.errors import FitError
from estimators.curves.experience import product_limit
from estimators.models.piecewise import Rates, fit_piecewise, piecewise_experience
from estimators.sampling.private_table import Noise, Tally

ARMS = np.array([[0.0], [1.0]])


def rates(events, exposure, *variances):
    events = np.array(events, float)
    return Rates(np.arange(events.shape[1] + 1.0), events, np.array(exposure, float), *variances)


def test_two_groups_give_the_rate_ratio_and_the_delta_methods_variance():
    fit = fit_piecewise(rates([[40], [90]], [[1000], [1500]], 3, 200), ARMS, ["arm"])
    assert fit.coef[0] == pytest.approx(np.log((90 / 1500) / (40 / 1000)))
    noise = 3 / 40**2 + 3 / 90**2 + 200 / 1000**2 + 200 / 1500**2
    assert fit.se[0] ** 2 == pytest.approx(1 / 40 + 1 / 90 + noise, rel=1e-5)


def test_a_negative_cell_is_used_as_it_is():
    fit = fit_piecewise(rates([[-2, 42], [50, 40]], [[500, 500], [750, 750]], 3, 0), ARMS, ["arm"])
    assert fit.coef[0] == pytest.approx(np.log((90 / 1500) / (40 / 1000)))


def test_periods_lost_in_the_noise_are_joined_or_left_out():
    table = rates([[1, 30, 30, -1, 2], [0, 30, 30, 2, 1]], [[900, 900, 900, 900, 5], [900, 900, 900, 900, -9]], 3, 200)
    assert table.baselines().tolist() == [0, 0, 1, 1, -1]
    with pytest.raises(FitError, match="noise outweighs"):
        fit_piecewise(rates([[1], [2]], [[900], [900]], 3, 200), ARMS, ["arm"])


def test_the_curve_is_exponential_within_each_period_and_sites_add_up():
    one, other = (piecewise_experience(rates([events], [[1000, 500]])) for events in ([100, 150], [300, 50]))
    np.testing.assert_allclose(product_limit([one]).at([0.5, 1, 2]), np.exp([-0.05, -0.1, -0.4]))
    np.testing.assert_allclose(product_limit([one, other]).at([1, 2]), np.exp([-0.2, -0.4]), rtol=1e-3)


def seeded(true, noise, rng):
    """OpenDP takes no seed. The difference of two geometric draws has the same distribution."""
    return Tally(
        *(
            values + np.subtract(*rng.geometric(-np.expm1(-1 / scale), (2, *values.shape)))
            for values, scale in zip((true.events, true.steps), noise.scales, strict=True)
        )
    )


@pytest.mark.slow
@pytest.mark.parametrize("people", [5_000, 50_000])
def test_intervals_cover_the_truth_and_a_registry_loses_little(people):
    rng, truth = np.random.default_rng(people), np.array([*EFFECTS.values()])
    tables = [Registry.simulate(rng, people).table() for _ in range(1500)]
    for noise in map(Noise, EPSILONS):
        fits = [table_fit(seeded(true, noise, rng), noise) for true in tables]
        coverage = np.mean([np.abs(fit.coef - truth) < 1.96 * fit.se for fit in fits], axis=0)
        assert ((coverage >= 0.93) & (coverage <= 0.97)).all(), (noise, coverage)
        if (people, noise.epsilon) == (50_000, 1):
            assert max((fit.se / table_fit(true).se).max() for fit, true in zip(fits, tables, strict=True)) < 1.1
