import numpy as np
import pytest

from dphot.stats.counts import ratio_intervals, read_counts
from dphot.stats.model import CubeNoise, Noisy


def interval(t, w, margin, growth, limit=1):
    estimate, below, above = (
        a.item() for a in ratio_intervals(*np.array([[t, w, margin, growth]], float).T, limit)
    )
    return estimate - below, estimate, estimate + above


def test_an_interval_spans_exactly_the_ratios_that_the_margin_allows():
    rng, grid = np.random.default_rng(0), np.linspace(-1, 1, 4001)
    for _ in range(2000):
        t, w, margin = rng.normal(0, 30), rng.normal(30, 40), rng.uniform(1, 30)
        growth = rng.uniform(-0.9, 3) * margin**2
        low, estimate, high = interval(t, w, margin, growth)
        assert -1 - 1e-12 <= low <= estimate <= high <= 1 + 1e-12
        allowed = grid[(t - grid * max(w, 0)) ** 2 <= margin**2 + growth * grid**2]
        if len(allowed):
            span = min(allowed[0], estimate), max(allowed[-1], estimate)
            assert (low, high) == pytest.approx(span, abs=1e-3)


def test_a_weight_that_is_lost_in_noise_gives_the_whole_range():
    assert interval(3, -20, 10, 400) == (-1, 1, 1)
    assert interval(0, 0, 1, 0, limit=2) == (-2, 0, 2)


def test_a_term_beyond_any_ratio_still_gives_an_interval_of_some_width():
    assert interval(150, 100, 10, 0) == pytest.approx((0.9, 1, 1))


def test_the_sizes_are_recovered_with_their_stated_error():
    noise, rng = CubeNoise(3, 10, 2), np.random.default_rng(0)
    exact = np.array([3000 + 5000, 3000 - 5000, 2400])
    found = [read_counts(Noisy(exact + z, noise))[0] for z in noise.simulate(4000, rng)]
    estimates = np.array([(*counts.n, counts.weight) for counts in found])
    assert estimates.mean(axis=0) == pytest.approx([3000, 5000, 2800], abs=2)
    assert estimates.std(axis=0) == pytest.approx([found[0].error] * 3, rel=0.06)
