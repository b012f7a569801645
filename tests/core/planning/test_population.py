import numpy as np
import pytest

from dphot.planning.guesses import read_guess
from dphot.planning.population import clipped_moments, populations
from tests.support.studies import make_study

CORRELATION = np.array([[1, 0.9, -0.4], [0.9, 1, -0.3], [-0.4, -0.3, 1]])


def test_clipped_moments_are_those_of_clipped_rows():
    mean, sd = np.array([0.7, -0.2, 0.0]), np.array([0.6, 2.0, 0.01])
    rows = np.random.default_rng(0).multivariate_normal(mean, CORRELATION * np.outer(sd, sd), 10**6)
    rows = rows.clip(-1, 1)
    centre, covariance = clipped_moments(mean, sd, CORRELATION)
    spread = rows.std(axis=0)
    assert (centre - rows.mean(axis=0)) / spread == pytest.approx(0, abs=0.005)
    assert (covariance - np.cov(rows.T)) / np.outer(spread, spread) == pytest.approx(0, abs=0.007)


@pytest.mark.parametrize("n", [20, 301, 2**30])
def test_a_sample_of_any_size_varies_as_rows_would(n):
    study = make_study(3)
    first, _ = populations(study, read_guess(study, 0.1, 0.2, CORRELATION, 0.1, bounded=False))
    rng = np.random.default_rng(1)
    samples = [first.sample(n, rng) for _ in range(1000)]
    means = np.array([(sample.mean() - 0.2) * n**0.5 / 0.2 for sample in samples])
    covariances = np.array([sample.covariance() / 0.04 for sample in samples])
    assert means.mean(axis=0) == pytest.approx(0, abs=0.15 + 1e-5 * n**0.5)
    assert np.cov(means.T) == pytest.approx(CORRELATION, abs=0.2)
    assert covariances.mean(axis=0) == pytest.approx(CORRELATION, abs=0.05)
    # An entry of a normal sample's covariance has variance (1 + ρ²)/(n − 1).
    assert covariances.var(axis=0) * (n - 1) == pytest.approx(1 + CORRELATION**2, rel=0.25)


def test_bounded_values_keep_their_difference_and_cannot_spread_past_a_yes_or_no():
    study = make_study(variables={"smokes": {"min": 0, "max": 1}})
    first, second = populations(study, read_guess(study, 0.3, 0.45, 0, -0.1, bounded=True))
    assert (first.seen.mean - second.seen.mean) / 2 == pytest.approx(-0.1)
    assert [first.seen.root.item() / 2, second.seen.root.item() / 2] == pytest.approx([0.4, 0.45])
