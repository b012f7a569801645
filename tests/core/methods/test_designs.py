"""One sample, many groups and descriptions, against mathematics and scipy."""

import math

import numpy as np
import pytest
from scipy import stats

from dphot.methods.federation import MemoryFederation
from dphot.methods.table import run_study
from dphot.privacy.noise.randomness import seeded_randomness
from dphot.privacy.site_summary import summarise_rows
from dphot.stats.counts import size_standard_error
from tests.support.private_counts import OPTIONS
from tests.support.studies import make_study

ONE_SAMPLE = {"paper": {}, "exact": {"method": "contrast"}, **OPTIONS}


def run(study, *groups, seed=0):
    randomness = seeded_randomness(seed)
    summaries = {"site": summarise_rows(study, [groups])}
    return run_study(study, MemoryFederation(study, summaries, randomness), randomness)


def against(reference, d=2, **changes):
    variables = {f"v{j}": {"min": -1, "max": 1, "reference": reference} for j in range(d)}
    return make_study(groups=None, variables=variables, **changes)


def of_levels(count, d=2, **changes):
    return make_study(d, groups={"column": "arm", "levels": list(range(count))}, **changes)


@pytest.mark.parametrize("variant", ONE_SAMPLE)
def test_one_sample_estimates_the_distance_from_its_reference(variant):
    rows = np.random.default_rng(1).uniform(-0.5, 1, (400, 2)).round(1)
    result = run(against(0.1, epsilon=10**6, **ONE_SAMPLE[variant]), rows)
    expected = (np.sign if result.method == "ranks" else np.asarray)(rows - 0.1).mean(axis=0)
    assert [row.estimate for row in result.difference.values()] == pytest.approx(expected, abs=1e-3)
    assert result.n == (400,) and result.reject
    assert sum(result.spent.values()) == pytest.approx(10**6)


@pytest.mark.parametrize("variant", ONE_SAMPLE)
def test_patients_who_are_all_at_the_reference_show_no_difference(variant):
    result = run(against(0.3, epsilon=10**6, **ONE_SAMPLE[variant]), np.full((10**5, 2), 0.3))
    assert not result.reject
    assert all(row.low <= 0 <= row.high for row in result.difference.values())


def test_one_sample_under_paper_has_the_square_of_students_t():
    rows = np.random.default_rng(2).uniform(-0.8, 1, (300, 1))
    t = stats.ttest_1samp(rows[:, 0], 0).statistic
    assert run(against(0, d=1, epsilon=10**6), rows).statistic == pytest.approx(t**2, rel=1e-3)


@pytest.mark.parametrize("variant", OPTIONS)
def test_each_level_is_compared_with_the_last(variant):
    rng = np.random.default_rng(3)
    groups = [rng.uniform(low, 1, (n, 2)) for low, n in ((-1, 300), (0, 50), (-0.5, 9), (-1, 120))]
    result = run(of_levels(4, epsilon=10**6, **OPTIONS[variant]), *groups)
    assert result.n == (300, 50, 9, 120) and result.reject
    assert [each.levels for each in result.comparisons] == [("0", "3"), ("1", "3"), ("2", "3")]
    for rows, comparison in zip(groups, result.comparisons, strict=False):
        expected = rows.mean(axis=0) - groups[-1].mean(axis=0)
        if result.method == "ranks":
            expected = 2 * stats.mannwhitneyu(rows, groups[-1]).statistic / (len(rows) * 120) - 1
        found = [row.estimate for row in comparison.difference.values()]
        assert found == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("variant", ["contrast", "ranks"])
@pytest.mark.slow
def test_the_level_holds_when_a_small_last_group_ties_the_comparisons_together(variant):
    study, rng = (
        of_levels(10, 1, epsilon=10**6, alpha=0.1, **OPTIONS[variant]),
        np.random.default_rng(4),
    )
    runs = 120
    rejected = sum(
        run(study, *(rng.uniform(-1, 1, (n, 1)) for n in [400] * 9 + [40]), seed=seed).reject
        for seed in range(runs)
    )
    assert stats.binomtest(rejected, runs, 0.1, "greater").pvalue > 0.01


@pytest.mark.parametrize("variant", OPTIONS)
def test_a_group_that_nobody_is_in_has_intervals_that_say_nothing(variant):
    rng = np.random.default_rng(5)
    groups = rng.uniform(0, 1, (4000, 2)), np.empty((0, 2)), rng.uniform(-1, 0, (4000, 2))
    result = run(of_levels(3, **OPTIONS[variant]), *groups)
    full, empty = (each.difference["v0"] for each in result.comparisons)
    assert result.reject and full.low > 0.5 and empty.low < -0.9 and empty.high > 0.9


@pytest.mark.parametrize(
    ("study", "n"),
    [
        (against(0, **OPTIONS["contrast"]), [900]),
        (against(0, **OPTIONS["ranks"]), [900]),
        (of_levels(3, **OPTIONS["contrast"]), [900, 700, 800]),
    ],
)
@pytest.mark.slow
def test_a_noisy_size_has_the_standard_error_that_the_result_states(study, n):
    groups = [np.zeros((size, 2)) for size in n]
    results = [run(study, *groups, seed=seed) for seed in range(120)]
    spread = math.sqrt(np.mean([(result.n[0] - 900) ** 2 for result in results]))
    assert spread == pytest.approx(size_standard_error(study, results[0].spent), rel=0.3)


def test_a_description_uses_every_value_that_is_present():
    rng = np.random.default_rng(6)
    groups = [rng.uniform(10, 30, (n, 2)) for n in (200, 40)]
    for rows in groups:
        rows[::4, 0] = rows[::6, 1] = np.nan
    variables = {name: {"min": 0, "max": 50} for name in ("v0", "v1")}
    result = run(make_study(method="describe", epsilon=10**6, variables=variables), *groups)
    for rows, group in zip(groups, result.groups.values(), strict=True):
        assert (group.n.low, group.n.estimate, group.n.high) == (len(rows),) * 3
        for values, found in zip(rows.T, group.variables.values(), strict=True):
            assert found.present.estimate == np.count_nonzero(~np.isnan(values))
            assert found.mean.estimate == pytest.approx(np.nanmean(values), abs=1e-3)
            assert found.sd.estimate == pytest.approx(np.nanstd(values, ddof=1), abs=1e-3)
            assert found.mean.low < 20 < found.mean.high
            assert found.sd.low < 20 / math.sqrt(12) < found.sd.high


@pytest.mark.parametrize("count", [1, 10])
def test_a_count_alone_has_the_interval_of_two_laplace_draws_however_many_groups(count):
    study = of_levels(count, 0, method="describe", epsilon=0.1)
    for group in run(study, *[np.empty((1000, 0))] * count).groups.values():
        half = (group.n.high - group.n.low) / 2
        # The sum of two Laplace draws passes t scales with probability (1 + t/2)·exp(−t).
        assert 0.04 < (1 + half / 20) * math.exp(-half / 10) < 0.05 and half <= 45


def test_a_description_of_nobody_says_nothing():
    study = make_study(method="describe", groups=None)
    found = [run(study, np.empty((0, 2)), seed=seed).groups["all"] for seed in range(40)]
    means = [group.variables["v0"].mean for group in found]
    assert sum((mean.low, mean.high) == (-1, 1) for mean in means) >= 36
    for group in found:
        assert 0 <= group.variables["v0"].present.estimate <= group.n.estimate
