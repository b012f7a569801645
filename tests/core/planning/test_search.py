"""The search, against power curves that are known exactly."""

import numpy as np
import pytest
from scipy.special import ndtr

from dphot.planning import inputs
from dphot.planning.guesses import read_guess
from dphot.planning.search import find_dip, search
from dphot.planning.simulation import Rate
from tests.support.studies import make_study

STUDY = make_study(1)
GUESS = read_guess(STUDY, 0, 0.3, 0, 0.1, bounded=False)
QUESTION = inputs.read_question(STUDY, GUESS, "patients", None, None, 0.8)


def measuring(power, seed=0):
    rng, rates = np.random.default_rng(seed), {}

    def measure(x, runs):
        rates[x] = rates.get(x, Rate()) + Rate(int(rng.binomial(runs, power(x))), runs)
        return rates[x]

    return measure


@pytest.mark.slow
def test_the_answer_has_the_target_power_and_an_honest_error():
    def power(n):
        return ndtr(np.sqrt(n / 100) - 1.96)

    found = [search(QUESTION, measuring(power, seed), 100, 600) for seed in range(100)]
    sizes = np.array([answer.x for answer in found])
    assert np.mean(np.abs(power(sizes) - 0.8) < 0.05) >= 0.95
    assert 0.5 < np.median([answer.error for answer in found]) / np.log(sizes).std() < 2


def test_the_answer_is_on_the_right_side_of_a_jump_from_either_side():
    for seed, start in enumerate([2, 100, 776, 10**6] * 5):
        found = search(QUESTION, measuring(lambda n: 0.4 if n < 777 else 0.97, seed), start, 600)
        assert found.cliff < 777 <= found.x < 800


def test_a_target_above_the_curve_is_out_of_reach():
    found = search(QUESTION, measuring(lambda n: 0.6), 100, 600)
    assert not found.reached
    assert sum(QUESTION.at(found.x).n) > 2**31 - 10


def test_a_target_that_the_smallest_study_reaches_ends_there():
    assert search(QUESTION, measuring(lambda n: 1), 100, 600).x == 2


def test_a_dip_above_the_answer_is_found_and_none_is_invented():
    dipping = measuring(lambda n: 0.5 if 1500 < n < 1700 else 0.95)
    assert find_dip(QUESTION, dipping, 1000, 200) == 1600
    assert find_dip(QUESTION, measuring(lambda n: 0.85), 1000, 200) is None
