import numpy as np
import pytest
from scipy import stats

from dphot.planning.guessed_rows import normal_pools, row_order
from dphot.planning.guesses import read_guess
from dphot.planning.patients import patients_of
from dphot.planning.pilot import read_pilot
from dphot.planning.question import Scenario
from tests.support.studies import make_study

RANKS = make_study(3, method="ranks")


@pytest.mark.parametrize("shift", [0, 1e-4, -0.02, 0.5, 3])
def test_a_pool_has_the_guessed_theta_more_closely_than_any_study_could_tell(shift):
    guess = read_guess(RANKS, None, 2, 0.6, [2 * shift, 0, 0], bounded=False)
    first, second = normal_pools(guess, row_order(guess.correlation, np.random.default_rng(0)))
    theta = np.sign(first[:, None] - second).mean(axis=(0, 1))
    assert theta[0] == pytest.approx(2 * stats.norm.cdf(shift / 2**0.5) - 1, abs=1e-6, rel=1e-4)
    assert theta[1:].tolist() == [0, 0]
    spearman = 6 / np.pi * np.arcsin(0.3)
    assert stats.spearmanr(second).statistic[0, 1:] == pytest.approx([spearman] * 2, abs=0.03)


@pytest.mark.parametrize(
    "method", [{"method": "ranks"}, {"method": "contrast", "counts": "private"}]
)
def test_sites_and_strata_lower_the_weight_as_random_dealing_does(method):
    study = make_study(1, **method, strata={"age": {"cuts": [1, 2, 3]}})
    guess, rng = read_guess(study, 0, 0.3, 0, 0.1, bounded=False), np.random.default_rng(0)
    patients = patients_of(Scenario(study, guess, (40, 60), sites=5), rng)
    summaries = [patients.draw((40, 60), rng) for _ in range(40)]
    assert {summary.n for summary in summaries} == {(40, 60)}
    k = np.arange(40)
    expected = 20 * stats.binom.sf(k, 40, 1 / 20) @ stats.binom.sf(k, 60, 1 / 20)
    assert np.mean([s.weights[0] for s in summaries]) == pytest.approx(expected, abs=1.5)


def test_a_method_that_drops_incomplete_rows_loses_its_share_of_the_patients():
    keeps = make_study(method="ranks", incomplete="keep")
    table = {"arm": ["yes", "no"] * 4, "v0": np.arange(8) / 9, "v1": [None, 0, 1, 0, 0, 0, 1, 1]}
    pilot, rng, n = read_pilot(keeps, table), np.random.default_rng(0), (10**8, 10**8)
    assert patients_of(Scenario(keeps, pilot, n, 3), rng).draw(n, rng).n == n
    drops = keeps.changed(method="contrast", counts="private")
    left = patients_of(Scenario(drops, pilot, n, 3), rng).draw(n, rng).n
    assert left == pytest.approx((0.75e8, 1e8), rel=1e-3)
