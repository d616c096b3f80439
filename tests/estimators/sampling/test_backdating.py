import numpy as np
import pytest
from hypothesis import given, seed
from hypothesis import strategies as st
from scipy.stats import truncnorm

from estimators.sampling.backdating import backdated

NOISE = truncnorm(0, 2, loc=1, scale=14.5)


def test_a_lone_time_goes_back_by_the_mean_shift():
    times = backdated(np.array([900.0, 100.0, 500.0]), np.array([1000.0, 9000.0, 5000.0]), (1, 30), 4)
    assert times == pytest.approx(np.array([900, 100, 500]) - NOISE.mean(), abs=1.5)


def test_events_go_back_to_when_people_left():
    rng = np.random.default_rng(1)
    true = np.concatenate([rng.uniform(0, 200, 400), np.full(400, 100.0)])
    released = true + NOISE.rvs(800, random_state=rng)
    times = backdated(released, (true > released[:, None]).sum(axis=1) * 1.0, (1, 30), 1)
    assert (
        np.abs(np.sort(times) - np.sort(true)).mean()
        < 0.75 * np.abs(np.sort(released - NOISE.mean()) - np.sort(true)).mean()
    )


@seed(1)
@given(st.lists(st.tuples(st.floats(1, 500), st.integers(0, 10_000)), min_size=1, max_size=60))
def test_times_keep_their_order_and_stay_within_the_noise(rows):
    released, followed = np.array(rows, float).T
    times = backdated(released, followed, (1, 30), 4)
    assert np.all(np.diff(times[np.argsort(released, kind="stable")]) > -1e-6)
    assert np.all(times > np.maximum(released - 30, 0) - 1e-6) and np.all(times < released - 1 + 1e-6)
