"""The two bounds that the guarantee rests on, and the noise that OpenDP adds."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from estimators.sampling.private_table import STEPS, Noise, Tally, tally

CELLS = 3
TIMES = st.floats(-5, 15) | st.sampled_from([0.0, 2.5, 5.0, 10.0, 1e-9, 10 - 1e-9, 1e300])
# Person, cell, entry, exit and event. A person's rows may overlap, run backwards, change cell and repeat the event.
ROWS = st.lists(st.tuples(st.integers(0, 3), st.integers(0, CELLS - 1), TIMES, TIMES, st.booleans()), max_size=12)
EDGES = st.sets(st.floats(1e-3, 9.999) | st.sampled_from([2.5, 5.0]), max_size=4).map(
    lambda inner: np.array([0, *sorted(inner), 10.0])
)


def table(rows, edges, delayed=True, intervals=True):
    person, cell, entry, time, event = np.array(rows, float).reshape(-1, 5).T
    entry, person = entry if delayed else None, person.astype(int) if intervals else None
    return tally(cell.astype(int), CELLS, edges, time, event == 1, entry, person)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(ROWS, EDGES, st.booleans(), st.booleans())
def test_one_person_moves_one_event_and_one_follow_up_at_most(rows, edges, delayed, intervals):
    if not intervals:
        rows = list({row[0]: row for row in rows}.values())
    whole = table(rows, edges, delayed, intervals)
    for person in {row[0] for row in rows}:
        without = table([row for row in rows if row[0] != person], edges, delayed, intervals)
        assert np.abs(whole.events - without.events).sum() <= 1
        assert np.abs(whole.steps - without.steps).sum() <= STEPS


def test_a_table_worked_out_by_hand():
    rows = [
        (0, 0, 0, 4, False), (0, 1, 4, 7, True), (0, 1, 7, 9, True),  # Changes cell, and has a second event.
        (1, 2, 3, 12, True),  # Enters late, and fails after follow-up ends.
        (2, 0, 0, 5, True),  # Fails on an edge, which closes the earlier period.
    ]  # fmt: skip
    found = table(rows, np.array([0, 5, 10.0]))
    assert found.events.tolist() == [[1, 0], [0, 1], [0, 0]]
    assert (found.steps * 10 / STEPS).tolist() == [[9, 0], [1, 2], [2, 5]]


@pytest.mark.parametrize("epsilon", [0.01, 0.1, 0.3, 1, 2.7, 1000])
def test_opendp_finds_that_the_noise_costs_epsilon_and_no_more(epsilon):
    assert epsilon * (1 - 1e-9) < Noise(epsilon).privacy_loss() <= epsilon


def test_noise_that_would_cost_more_is_not_drawn(monkeypatch):
    monkeypatch.setattr("estimators.sampling.private_table.MARGIN", 0.99)
    with pytest.raises(RuntimeError, match="costs more"):
        Noise(1).added_to(Tally(*np.zeros((2, 1, 1), np.int64)))


def test_empty_cells_get_noise_of_the_stated_variance():
    """Unseeded. Each bound is over six standard errors wide."""
    noise = Noise(1)
    drawn = noise.added_to(Tally(*np.zeros((2, 100, 100), np.int64)))
    for values, variance in zip((drawn.events, drawn.steps), noise.variances, strict=True):
        assert abs(values.mean()) < 0.07 * np.sqrt(variance)
        assert values.var() == pytest.approx(variance, rel=0.16)
