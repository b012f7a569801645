"""Pooled runs and their luck: the answer keeps its accuracy, and a jump is never pooled over."""

import math
from collections import Counter

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import brentq
from scipy.special import chndtr, ndtr, ndtri

from dphot.methods.release import references
from dphot.planning import inputs
from dphot.planning.forecast import with_privacy
from dphot.planning.guesses import read_guess
from dphot.planning.luck import Luck, without_luck
from dphot.planning.patients import patients_of
from dphot.planning.question import Scenario
from dphot.planning.search import search
from dphot.planning.simulation import Rate, simulate, simulate_release
from dphot.planning.simulator import Simulated, Simulator
from dphot.privacy.noise.randomness import seeded_randomness
from tests.core.planning.test_search import QUESTION, measuring

RUNS = 600
PLAIN_ERROR = math.sqrt(0.8 * 0.2 / RUNS)


def lucky(power, runs, rng, correlation=0.8):
    """Runs whose luck is normal, and so correlated with what decides them."""
    luck, rest = rng.standard_normal((2, runs))
    hits = correlation * luck + math.sqrt(1 - correlation**2) * rest > -ndtri(power)
    return Rate(int(hits.sum()), runs), Luck(luck.sum(), luck @ luck, luck @ hits)


class KnownCurve:
    """A simulator whose power, and what it buys, are known functions of the group size."""

    def __init__(self, power, seed, bought=lambda n: (), correlation=0.8):
        self.power, self.bought, self.correlation = power, bought, correlation
        self.rng, self.runs = np.random.default_rng(seed), 0

    def begin(self, stage, expected_runs):
        pass

    def run(self, scenario, runs, target):
        n = scenario.n[0]
        self.runs += runs
        rate, luck = lucky(self.power(n), runs, self.rng, self.correlation)
        bought = Counter({self.bought(n): runs})
        return Simulated(rate, np.array([[runs / n]]), bought, luck)


def smooth(n):
    """Hotelling's test of 10 variables, with noise that recedes as the groups grow."""
    return 1 - chndtr(18.307, 10, min(n * n / (n + 3000) / 120, 1e4))


def test_taking_luck_out_keeps_the_mean_and_gives_the_error_that_it_states():
    rng = np.random.default_rng(0)
    drawn = (lucky(0.8, 400, rng) for _ in range(2000))
    rates = [without_luck({1: rate}, {1: luck})[1] for rate, luck in drawn]
    values = [rate.value for rate in rates]
    assert np.mean(values) == pytest.approx(0.8, abs=4 * stats.sem(values))
    assert np.std(values) == pytest.approx(np.mean([rate.error for rate in rates]), rel=0.06)
    assert np.std(values) < 0.9 * math.sqrt(0.8 * 0.2 / 400)


@pytest.mark.parametrize("method", ["paper", "contrast"])
@pytest.mark.parametrize("n", [(40, 90), (2000,)])
def test_the_expected_estimate_is_the_mean_of_real_ones_under_heavy_clipping(method, n):
    variable = {"min": -1, "max": 1} | ({"reference": 0.3} if len(n) == 1 else {})
    study = inputs.read_definition(
        {"epsilon": 10, "method": method, "bootstrap": 19, "variables": {"x": variable}}
    )
    guess = read_guess(study, None if len(n) == 1 else 0.3, 0.8, 0, 0.5, bounded=False)
    rng, randomness = np.random.default_rng(0), seeded_randomness(0)
    patients = patients_of(Scenario(study, guess, n), rng)
    found = [simulate(study, patients.draw(n, rng), randomness).estimate[0] for _ in range(200)]
    (expected,) = patients.expected_estimate()
    assert np.mean(found) == pytest.approx(expected, abs=4 * stats.sem(found))
    assert abs(expected - 0.5) > 10 * stats.sem(found), "the guess itself would not do"


def real_lucks(method, n, runs, *, epsilon=1, variable=None, **options):
    variable = {"min": -4, "max": 4} | (variable or {})
    variables = dict.fromkeys("xyz", variable)
    study = inputs.read_definition(
        {"epsilon": epsilon, "method": method, "bootstrap": 99, "variables": variables, **options}
    )
    guess = read_guess(study, None if len(n) == 1 else 0, 1, 0.3, 0.4, bounded=False)
    simulator = Simulator(map, np.random.default_rng(0), lambda *_: None)
    return simulator.run(Scenario(study, guess, n), runs, 0.8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "n", "options"),
    [
        ("paper", (500, 900), {}),
        ("paper", (301,), {"variable": {"reference": 0.2}}),
        ("contrast", (310, 900), {"epsilon": 0.3}),
        ("contrast", (310, 400), {"epsilon": 0.2, "noise": "aggregator"}),
        ("contrast", (310, 400), {"epsilon": 0.4, "design": "within-site", "colluders": 2}),
        ("contrast", (301,), {"epsilon": 0.2, "variable": {"reference": 0.2}}),
        # Few patients who are clipped have no normal mean, so only its expectation is used.
        ("contrast", (9, 20), {"epsilon": 20, "variable": {"min": -1, "max": 1}}),
    ],
)
def test_the_luck_of_real_runs_has_mean_zero(method, n, options):
    luck = real_lucks(method, n, 1000, **options).luck
    assert luck.squares and abs(luck.total) < 4 * math.sqrt(luck.squares)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["paper", "contrast"])
@pytest.mark.parametrize("n", [(310, 900), (301,)])
def test_a_releases_noise_law_is_that_of_its_real_noise(method, n):
    variable = {"min": -1, "max": 1} | ({"reference": 0.3} if len(n) == 1 else {})
    variables = dict.fromkeys("xyz", variable)
    study = inputs.read_definition(
        {"epsilon": 1, "method": method, "bootstrap": 19, "variables": variables}
    )
    guess = read_guess(study, None if len(n) == 1 else 0, 0.2, 0, 0.1, bounded=False)
    rng, randomness = np.random.default_rng(0), seeded_randomness(0)
    summary = patients_of(Scenario(study, guess, n), rng).draw(n, rng)
    exact = summary.first.mean() - (summary.second.mean() if n[1:] else references(study))
    releases = [simulate_release(study, summary, randomness) for _ in range(300)]
    real = np.array([release.inference.estimate - exact for release in releases])
    lengths = [np.linalg.norm(each, axis=1) for each in (real, releases[0].noise(9999, rng))]
    assert stats.ks_2samp(*lengths).pvalue > 0.001
    assert stats.ks_2samp(lengths[0], 1.25 * lengths[1]).pvalue < 0.001


def test_luck_that_explains_every_run_is_not_taken_at_its_word():
    rate = without_luck({1: Rate(80, 100)}, {1: Luck(0, 16, 16)})[1]
    assert rate.value == pytest.approx(0.8) and 200 < rate.runs <= 250


@pytest.mark.slow
@pytest.mark.parametrize(("correlation", "most_runs"), [(0, 730), (0.8, 560), (1, 480)])
def test_a_pooled_answer_is_unbiased_and_nearly_as_precise_as_its_runs_allow(
    correlation, most_runs
):
    true = brentq(lambda n: smooth(n) - 0.8, 2, 10**5)
    ideal = PLAIN_ERROR * 0.001 / (smooth(1.001 * true) - 0.8)
    simulators = [KnownCurve(smooth, seed, correlation=correlation) for seed in range(400)]
    found = [with_privacy(QUESTION, each, 41, RUNS).forecast for each in simulators]
    errors = np.log([forecast.n[0] / true for forecast in found])
    assert abs(errors.mean()) < 0.25 * ideal
    assert errors.std() < 1.2 * ideal
    stated = np.array([forecast.relative_error for forecast in found])
    assert np.mean(np.abs(errors) < 1.96 * stated) > 0.92
    assert np.median(stated) < 1.6 * ideal
    misses = np.array([(f.power - smooth(f.n[0])) / f.power_error for f in found])
    assert abs(misses.mean()) < 0.3 and misses.std() < 1.15
    assert [f.half_width["v0"] * f.n[0] for f in found] == pytest.approx([1] * 400, rel=0.02)
    assert np.mean([each.runs for each in simulators]) < most_runs


def test_a_small_jump_is_not_pooled_over_when_the_method_buys_something_new():
    def power(n):
        return ndtr(2.8 * math.sqrt(n / 777) - 1.96) + (0.06 if n >= 777 else -0.06)

    simulators = [KnownCurve(power, seed, lambda n: (n >= 777,)) for seed in range(30)]
    sizes = [with_privacy(QUESTION, each, 100, RUNS).forecast.n[0] for each in simulators]
    assert sum(n < 777 for n in sizes) <= 2


def test_where_one_patient_matters_the_answer_is_the_least_size_with_the_power():
    def power(n):
        return ndtr(2.8 * n / 5.4 - 1.96)

    assert {search(QUESTION, measuring(power, seed), 2, RUNS).x for seed in range(20)} == {6}
