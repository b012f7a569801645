import math
import random
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from dphot.privacy.noise.laplace import sample_discrete_laplace, sample_geometric
from dphot.privacy.noise.randomness import (
    sample_normal,
    sample_uniform,
    seeded_randomness,
    system_randomness,
)

DRAWS = 20_000


def fit(draws, probability, edge):
    """The χ² p-value of the counts on −edge…edge, with all the rest in one cell."""
    points = [k for k in range(-edge, edge + 1) if probability(k)]
    seen = [draws.count(k) for k in points]
    expected = [len(draws) * probability(k) for k in points]
    return stats.chisquare([*seen, len(draws) - sum(seen)], [*expected, len(draws) - sum(expected)])


@pytest.mark.parametrize("scale", [Fraction(1, 2), Fraction(1), Fraction(7, 3), Fraction(10)])
def test_discrete_laplace_has_its_exact_probabilities(scale):
    source, ratio = seeded_randomness(0), math.exp(-1 / scale)
    draws = [sample_discrete_laplace(scale, source) for _ in range(DRAWS)]
    edge = int(4 * scale)
    assert fit(draws, lambda k: (1 - ratio) / (1 + ratio) * ratio ** abs(k), edge).pvalue > 1e-3
    wrong = ratio**1.1
    assert fit(draws, lambda k: (1 - wrong) / (1 + wrong) * wrong ** abs(k), edge).pvalue < 1e-3


def test_geometric_has_its_exact_probabilities():
    source, ratio = seeded_randomness(0), math.exp(-2 / 5)
    draws = [sample_geometric(Fraction(5, 2), source) for _ in range(DRAWS)]
    assert fit(draws, lambda k: (k >= 0) * (1 - ratio) * ratio**k, 12).pvalue > 1e-3


def test_a_scale_beyond_floats_keeps_its_low_bits():
    source = seeded_randomness(0)
    draws = [sample_discrete_laplace(Fraction(10**30, 7), source) for _ in range(2000)]
    assert stats.chisquare(np.bincount([draw % 8 for draw in draws])).pvalue > 1e-3
    assert stats.kstest([draw * 7 / 10**30 for draw in draws], "laplace").pvalue > 1e-3


def test_the_system_source_hands_out_each_of_the_systems_bits_once(monkeypatch):
    fetched, fetch = [], random.SystemRandom.getrandbits

    def recorded(source, count):
        fetched.append(fetch(source, count))
        return fetched[-1]

    monkeypatch.setattr(random.SystemRandom, "getrandbits", recorded)
    source = system_randomness()
    pieces = [source.getrandbits(8) for _ in range(512)]
    assert [int.from_bytes(bytes(pieces[i : i + 256]), "little") for i in (0, 256)] == fetched
    assert source.getrandbits(5000) == fetched[2]
    draws = [sample_discrete_laplace(Fraction(1), source) for _ in range(DRAWS)]
    ratio = math.exp(-1)
    assert fit(draws, lambda k: (1 - ratio) / (1 + ratio) * ratio ** abs(k), 3).pvalue > 1e-8


def test_floats_from_the_operating_system_have_their_distributions():
    source = system_randomness()
    assert isinstance(source, random.SystemRandom)
    assert stats.kstest(sample_uniform(DRAWS, source), "uniform").pvalue > 1e-7
    assert stats.kstest(sample_normal(DRAWS, source), "norm").pvalue > 1e-7
