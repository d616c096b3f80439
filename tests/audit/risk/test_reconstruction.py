"""Reconstruction, against elimination over the rationals and a dense null space."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import null_space

from audit.risk import modular, reconstruction
from audit.risk.reconstruction import TooEntangledError, reconstructed
from tests.audit.risk.designs import entries, pooled_rows, solved_with_fractions

NOBODY = np.empty(0, int)
PEOPLE = st.integers(0, 11)


def solved_densely(row, person, known):
    people = np.setdiff1d(person, known)
    matrix = np.zeros((row.max() + 1, person.max() + 1))
    np.add.at(matrix, (row, person), 1)
    return people[np.abs(null_space(matrix[:, people])).max(axis=1, initial=0) < 1e-10].tolist()


@settings(max_examples=200, deadline=None, derandomize=True, database=None)
@given(st.lists(st.lists(PEOPLE, min_size=1, max_size=5), min_size=1, max_size=12), st.lists(PEOPLE, max_size=4))
def test_small_systems_match_exact_elimination(sums, known):
    row, person = entries(*(np.array([members]) for members in sums))
    expected = solved_with_fractions(row.tolist(), person.tolist(), known)
    assert reconstructed(row, person, np.array(known, int)).tolist() == expected


@pytest.mark.parametrize("seed", range(24))
def test_overlapping_releases_match_a_dense_null_space(seed):
    random = np.random.default_rng(seed)
    time, event = random.random(700), random.random(700) < (0.1, 0.2, 0.3)[seed % 3]
    releases = [
        pooled_rows(time, event, random.integers(2, 7), controls=2, seed=random.integers(2), regroup=seed % 4 == 0)
        for _ in range(2 + seed % 2)
    ]
    known = random.choice(700, (0, 60)[seed >= 16])
    row, person = entries(*releases)
    assert reconstructed(row, person, known).tolist() == solved_densely(row, person, known)


@pytest.mark.parametrize("sums", [380, 396, 400, 420])
def test_systems_on_the_brink_of_full_rank_match_a_dense_null_space(sums):
    row, person = entries(np.random.default_rng(sums).integers(400, size=(sums, 4)))
    assert reconstructed(row, person, NOBODY).tolist() == solved_densely(row, person, NOBODY)


@pytest.mark.parametrize(("people", "solved"), [(30_001, 30_001), (30_000, 0)])
def test_a_ring_of_pairs_is_solved_only_if_it_is_odd(people, solved):
    ring = np.column_stack([np.arange(people), np.roll(np.arange(people), 1)])
    assert len(reconstructed(*entries(ring), NOBODY)) == solved


def test_very_long_sums_do_not_overflow():
    people = np.arange(6001)
    pairs = np.column_stack([people[:3000], people[3000:6000]])
    assert reconstructed(*entries(people[None], pairs), NOBODY).tolist() == [6000]


def test_labels_may_be_any_whole_numbers():
    row, person = np.array([-5, -5, 10**15]), np.array([7, 10**12, 7])
    assert reconstructed(row, person, NOBODY).tolist() == [7, 10**12]


def test_a_system_too_entangled_to_solve_is_not_called_safe(monkeypatch):
    row, person = entries(np.random.default_rng(0).integers(400, size=(390, 6)))
    monkeypatch.setattr(reconstruction, "DENSE_CELLS", 100)
    monkeypatch.setattr(reconstruction, "SPARSE_WORK", 0)
    with pytest.raises(TooEntangledError, match="too many to solve"):
        reconstructed(row, person, NOBODY)


def test_the_echelon_form_gives_the_null_space():
    random = np.random.default_rng(0)
    left, right = random.integers(modular.PRIME, size=(60, 25)), random.integers(modular.PRIME, size=(25, 40))
    matrix = (left.astype(object) @ right.astype(object)) % modular.PRIME
    pivots, free, reduced = modular.echelon(matrix.astype(np.int64))
    assert len(pivots) == 25
    assert not ((matrix[:, pivots] @ reduced.astype(object) - matrix[:, free]) % modular.PRIME).any()
