import itertools
import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats

from dphot.privacy.noise.cube import sample_cube
from dphot.privacy.noise.randomness import seeded_randomness
from dphot.stats.model import CubeNoise


@pytest.mark.parametrize(
    ("length", "scale"), [(1, Fraction(3, 2)), (2, Fraction(2, 3)), (3, Fraction(4, 5))]
)
def test_each_lattice_point_has_its_exact_probability(length, scale):
    source, draws = seeded_randomness(length), 4000
    seen = Counter(tuple(sample_cube(length, scale, source)) for _ in range(draws))
    shells = (((2 * r + 1) ** length - (2 * r - 1) ** length, r) for r in range(1, 200))
    mass = 1 + sum(points * math.exp(-r / scale) for points, r in shells)
    points = itertools.product(range(-6, 7), repeat=length)
    expected = {z: draws * math.exp(-max(map(abs, z)) / scale) / mass for z in points}
    common = [z for z in expected if expected[z] >= 5]
    observed, wanted = [seen[z] for z in common], [expected[z] for z in common]
    fit = stats.chisquare([*observed, draws - sum(observed)], [*wanted, draws - sum(wanted)])
    assert fit.pvalue > 0.001


def test_the_bootstrap_simulates_the_noise_that_is_really_added():
    source, scale = seeded_randomness(0), Fraction(65537 * 10**19, 3 * 10**18 + 1)
    real = np.array([sample_cube(6, scale, source) for _ in range(3000)])
    real = real[::2] + real[1::2]
    model = CubeNoise(6, float(scale), draws=2)
    simulated = model.simulate(20_000, np.random.default_rng(0))
    for feature in (lambda z: np.abs(z).max(axis=1), lambda z: z[:, 0], lambda z: z.sum(axis=1)):
        assert stats.ks_2samp(feature(real), feature(simulated)).pvalue > 0.001
    assert simulated.var() == pytest.approx(model.variance, rel=0.03)


def test_no_float_takes_part():
    class WholeNumbersOnly:
        randrange = seeded_randomness(0).randrange

    # A float could not hold the low bits of numbers this large.
    drawn = sample_cube(40, Fraction(10**40, 7), WholeNumbersOnly())
    assert {type(z) for z in drawn} == {int}
    assert {z % 2 for z in drawn} == {0, 1}
