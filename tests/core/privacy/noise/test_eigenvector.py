import itertools

import numpy as np
import pytest
from scipy import integrate, stats

from dphot.privacy.noise.eigenvector import sample_eigenvector, sample_trials
from dphot.privacy.noise.randomness import seeded_randomness


def quadrature(q, concentration):
    """E[u₁²] under exp(concentration · u₁²) on the sphere in q dimensions."""

    def moment(power):
        def density(angle):
            weight = np.exp(concentration * np.cos(angle) ** 2) * np.sin(angle) ** (q - 2)
            return np.cos(angle) ** power * weight

        return integrate.quad(density, 0, np.pi)[0]

    return moment(2) / moment(0)


def test_the_quadrature_gives_the_reference_values():
    assert (round(quadrature(2, 2), 4), round(quadrature(3, 2), 4)) == (0.7232, 0.5313)


@pytest.mark.parametrize(("q", "top"), [(2, 8), (3, 8), (10, 40), (3, -20)])
def test_the_sampler_matches_quadrature_in_any_orientation(q, top):
    axis = stats.ortho_group.rvs(q, random_state=0)[0]
    trials = sample_trials(q, seeded_randomness(0))
    matrix = top * np.outer(axis, axis)
    vectors = np.array([sample_eigenvector(matrix, 1, trials) for _ in range(6000)])
    assert np.allclose(np.linalg.norm(vectors, axis=1), 1)
    squares = (vectors @ axis) ** 2
    assert squares.mean() == pytest.approx(quadrature(q, top / 4), abs=3.5 * stats.sem(squares))


@pytest.mark.parametrize("top", [0, 1e4, 1e15])
def test_a_dominant_eigenvalue_needs_only_a_few_trials(top):
    """A trial takes microseconds, so this bounds the time without a clock."""
    trials = itertools.islice(sample_trials(10, seeded_randomness(0)), 10 * 200)
    matrix = np.diag([top, *np.linspace(0, top / 30, 9)])
    along = [sample_eigenvector(matrix, 1, trials)[0] ** 2 for _ in range(200)]
    assert np.mean(along) > 0.99 if top else np.mean(along) == pytest.approx(0.1, abs=0.03)
