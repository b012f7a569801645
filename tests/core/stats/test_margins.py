"""Each allowance that holds a level, in a case where the true chance is known."""

from decimal import Decimal

import numpy as np
import pytest
from scipy import stats

from dphot.methods.federation import MemoryFederation
from dphot.methods.table import run_method
from dphot.privacy.noise.randomness import seeded_randomness
from dphot.privacy.site_summary import summarise_rows
from dphot.stats.contrast import intervals, statistic
from dphot.stats.contrast.direction import Direction
from dphot.stats.counts import read_counts
from dphot.stats.model import CentredVariances, CubeNoise, Noisy, Sizes
from dphot.stats.ranks import statistic as ranks
from dphot.stats.ranks.model import RankRelease
from tests.support.private_counts import OPTIONS
from tests.support.studies import make_study

DRAWS, BIG = 10**6, 10**8
LARGE = Sizes.exact(1, 2 * BIG, BIG, 2 * BIG)


def noisy(*values, scale=1e-3):
    return Noisy(np.array(values, float), CubeNoise(len(values), scale, 1))


def contrast_null(sizes, variance, draws=DRAWS):
    spread = statistic.Spread(Direction(np.ones(1)), CentredVariances.released(variance, 1))
    rng = np.random.default_rng(0)
    return statistic.calibrated_statistic(sizes, noisy(1), spread, draws, rng)


def without_noise(strata, **options):
    study = make_study(1, epsilon=10**6, bootstrap=9999, **options)
    randomness = seeded_randomness(0)
    sites = {"site": summarise_rows(study, strata)}
    return run_method(study, MemoryFederation(study, sites, randomness), randomness).inference


@pytest.mark.slow
def test_the_contrasts_test_keeps_a_tenth_of_alpha_in_hand():
    _, null = contrast_null(LARGE, noisy(BIG))
    assert 0.042 < stats.chi2.sf(np.quantile(null, 0.95), 1) < 0.046


def test_the_intervals_keep_a_tenth_of_alpha_in_hand():
    rng = np.random.default_rng(0)
    margin = intervals.margins(LARGE, noisy(0), None, Decimal("0.05"), DRAWS, rng).item()
    assert 0.044 < 2 * stats.norm.sf(margin / LARGE.squares**0.5) < 0.047


def test_the_intervals_allow_for_a_variance_that_noise_has_hidden():
    """The released variance is 0, and the true one is nearly one of its standard errors."""
    variances, rng = CentredVariances.released(noisy(0, scale=10**4), 1), np.random.default_rng(0)
    margin = intervals.margins(LARGE, noisy(0), variances, Decimal("0.05"), 10**5, rng).item()
    assert margin > 1.96 * (0.9 * variances.errors.item()) ** 0.5


def test_a_null_of_fewer_dimensions_keeps_a_quarter_to_spare():
    """The trace leaves room for 4 more directions like this one, and the null has 5 more."""
    sizes, variance = Sizes.exact(20, 2 * BIG, BIG, 2 * BIG), 10**6
    released = CentredVariances.released(noisy(variance), 1)
    spread = statistic.Spread(Direction(np.eye(20)[0], total=5 * variance), released)
    rng = np.random.default_rng(0)
    _, null = statistic.calibrated_statistic(sizes, noisy(*[1] * 20), spread, 50_000, rng)
    assert stats.chi2.ppf(0.95, 5.7) < np.quantile(null, 0.95) < stats.chi2.ppf(0.95, 6.7)


def test_the_null_allows_for_a_variance_that_noise_has_hidden():
    """The released variance is 0, and the true one is two of its standard errors."""
    released = noisy(0, scale=1000)
    unit, null = contrast_null(LARGE, released, 20_000)
    rng, error = np.random.default_rng(1), released.noise.variance**0.5
    seen = np.maximum(2 * error + released.noise.simulate(20_000, rng)[:, 0], 0)
    drawn = 2 * error * rng.chisquare(1, 20_000) / (seen + error)
    assert unit == pytest.approx(1 / error)
    assert np.mean(drawn > np.quantile(null, 0.95)) < 0.05


@pytest.mark.parametrize("options", [{"method": "contrast"}, OPTIONS["contrast"], OPTIONS["ranks"]])
def test_a_small_group_that_shows_none_of_a_rare_value_proves_nothing(options):
    """With the same 3% in both, 100 patients show none 4.8% of the time."""
    small, large = -np.ones((100, 1)), np.where(np.arange(100_000) % 100 < 3, 1.0, -1)[:, None]
    found = without_noise([(small, large)], alpha=0.01, **options)
    assert found.pvalue > 0.03 and found.covers(0)


def test_four_pairs_that_agree_are_not_significant():
    """That happens by chance one time in eight, although z is 2."""
    assert without_noise([(np.ones((1, 1)), np.zeros((1, 1)))] * 4, method="ranks").pvalue > 0.1


def rank_release(d, **changes):
    fields = {"terms": noisy(*[0] * d), "weights": np.full(d, BIG), "bounds": np.full(d, BIG)}
    return RankRelease(
        **fields | {"weight_noise": CubeNoise(2, 1e-3, 1), "weight_count": 1} | changes
    )


def test_the_null_of_ranks_is_above_that_of_any_correlation():
    d, rng = 6, np.random.default_rng(0)
    _, null = ranks.calibrated_statistic(rank_release(d), 200_000, rng)
    shared, own = rng.standard_normal((200_000, 1)), rng.standard_normal((200_000, d))
    rates = []
    for correlation in (0, 0.3, 0.7, 1):
        drawn = correlation**0.5 * shared + (1 - correlation) ** 0.5 * own
        rates.append(np.mean(np.linalg.norm(drawn, 4, axis=1) ** 2 > np.quantile(null, 0.95)))
    assert 0.04 < max(rates) < 0.049


def test_noisy_bounds_are_seldom_under_the_truth():
    rng, noise = np.random.default_rng(0), CubeNoise(2, 10, 2)
    under = []
    for on_bound, on_variance in noise.simulate(2000, rng):
        bounded = rank_release(1, bounds=np.array([500 + on_bound]), weight_noise=noise)
        tied = rank_release(1, variances=Noisy(np.array([500 + on_variance]), noise))
        under.append([release.null_variances().item() < 500 for release in (bounded, tied)])
    assert (np.mean(under, axis=0) < [0.2, 0.05]).all()

    noise, exact = CubeNoise(3, 10, 2), np.array([1000, 0, 0])
    counts = [read_counts(Noisy(exact + z, noise))[0] for z in noise.simulate(2000, rng)]
    assert np.mean([found.cautious_sizes(1).squares < 1000 for found in counts]) < 0.05
    assert np.mean([found.cautious_sizes(1).weight > 500 for found in counts]) < 0.2
