"""The sensitivities that the guarantee rests on, and the scales that PS really uses."""

import math
from fractions import Fraction

import numpy as np
import pytest

from dphot.privacy.noise import paper
from dphot.privacy.noise.randomness import seeded_randomness
from dphot.privacy.summary import SCALE, GroupSummary, Summary


def group(rows):
    return GroupSummary.of(np.rint(np.array(rows, float) * SCALE))


def moves(others, old, new):
    """How far one patient moves the sums (L1), the scaled matrix (nuclear) and its eigenvalues."""
    before, after = group([*others, old]), group([*others, new])
    a, b = paper._scaled_matrix(before), paper._scaled_matrix(after)
    values = np.abs(np.linalg.eigvalsh(a) - np.linalg.eigvalsh(b)).sum()
    return np.abs(before.sums - after.sums).sum() / SCALE, np.linalg.norm(a - b, "nuc"), values


def test_the_worst_neighbour_meets_the_sums_sensitivity():
    assert moves(np.zeros((9, 5)), [-1] * 5, [1] * 5)[0] == 2 * 5


def test_the_worst_neighbour_meets_the_matrix_sensitivity():
    assert moves([[-1]] * 9, [-1], [1])[1] == pytest.approx(4)
    others, old, new = [[-1, -1, -1]] * 9, [1, 1, -1], [1, -1, 1]
    assert moves(others, old, new)[1] == pytest.approx(8 / math.sqrt(3))


@pytest.mark.parametrize("d", [1, 2, 3, 12])
def test_no_random_neighbour_exceeds_the_sensitivities(d):
    rng = np.random.default_rng(d)
    bound = (4 if d == 1 else 8 / math.sqrt(3)) + 1e-9
    largest = 0
    for _ in range(500):
        old, new, usual = np.clip(rng.normal(0, rng.choice([0.5, 50]), (3, d)), -1, 1)
        others = np.clip(usual + rng.normal(0, rng.choice([0, 1]), (rng.integers(1, 9), d)), -1, 1)
        sums, matrix, values = moves(others, old, new)
        assert sums <= 2 * d and values <= matrix + 1e-9 and matrix <= bound
        largest = max(largest, matrix)
    assert largest > 2, "ED's own assumption is exceeded, which is why it is not offered alone"


@pytest.mark.parametrize(("d", "cost"), [(1, 0.75), (2, 0.539), (7, 0.539)])
def test_the_scales_that_are_drawn_add_up_to_less_than_epsilon(monkeypatch, d, cost):
    scales, concentrations = [], []
    sample = paper.sample_eigenvector
    monkeypatch.setattr(paper, "sample_discrete_laplace", lambda s, _: scales.append(s) or 0)
    monkeypatch.setattr(
        paper, "sample_eigenvector", lambda m, e, t: concentrations.append(e / 4) or sample(m, e, t)
    )
    rows = group(np.random.default_rng(0).uniform(-1, 1, (20, d)))
    paper.privatize_statistics(Summary(rows, rows), Fraction(1), seeded_randomness(0))
    assert scales[: 2 * d] == [SCALE * 2 * d * 4] * (2 * d) and len(scales) == 4 * d
    (eigenvalue_scale,) = {scale / paper._EIGENVALUE_GRID for scale in scales[2 * d :]}
    nuclear = 4 if d == 1 else 8 / math.sqrt(3)
    one_group = 1 / 4 + nuclear / eigenvalue_scale + nuclear * sum(concentrations) / 2
    assert one_group == pytest.approx(cost, abs=1e-3)


def test_ed_tends_to_the_sample_covariance_as_epsilon_grows():
    rng = np.random.default_rng(0)
    rows = np.clip(rng.normal(0, 0.1, (5000, 4)) @ rng.normal(0, 1, (4, 4)) + 0.2, -1, 1)
    released = paper._ed(group(rows), Fraction(10**6), seeded_randomness(0))
    assert np.allclose(released, np.cov(rows.T), atol=2e-4)


def test_ed_gives_a_covariance_matrix_under_heavy_noise():
    rows = group(np.random.default_rng(0).uniform(-1, 1, (5, 30)))
    released = paper._ed(rows, Fraction(1, 4000), seeded_randomness(0))
    assert np.array_equal(released, released.T) and np.linalg.eigvalsh(released).min() > 0


def test_the_eigenvectors_are_orthonormal():
    vectors = paper._privatize_eigenvectors(np.diag(np.arange(30.0)), 1, seeded_randomness(0))
    assert np.allclose(vectors @ vectors.T, np.eye(30))
