import tracemalloc
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import dphot
from benchmarks.power.populations import EFFECTS, NULLS, Pair, correlated, uniform
from benchmarks.power.report import exceeds
from benchmarks.power.trials import run_pair
from dphot.privacy.summary import Summary
from dphot.stats.contrast.budget import divide_budget, exact_prices
from dphot.stats.model import Sizes
from tests.support.marks import slow
from tests.support.recording import run_contrast
from tests.support.studies import make_study, patients, summary_of

pytestmark = pytest.mark.filterwarnings("ignore::dphot.StudyWarning")


def contrast_study(d, epsilon, **options):
    return make_study(d, method="contrast", epsilon=epsilon, **options)


@pytest.mark.parametrize("epsilon", ["0.001", "0.3333333333333333333", "5", "1000000"])
@pytest.mark.parametrize("draws", [1, 2, 100])
def test_every_division_spends_exactly_the_studys_epsilon(epsilon, draws):
    for d in (1, 2, 7, 200):
        for n in (2, 30, 1000, 10**5, 2**30):
            parts = divide_budget(
                Fraction(epsilon), Sizes.exact(d, 2 * n, n, 2 * n), exact_prices(d), draws
            )
            assert sum(parts.values()) == Fraction(epsilon)
            assert min(parts.values()) >= Fraction(epsilon) / 1000
            assert "products" not in parts or "moments" in parts


@pytest.mark.parametrize(
    ("d", "n", "kinds", "shown"),
    [
        (1, 3, ["contrast"], ["differences"]),
        (1, 100, ["contrast", "moments"], ["differences", "variances"]),
        (8, 5, ["contrast"], ["differences"]),
        (8, 100, ["contrast", "spread"], ["differences", "spread"]),
        (
            8,
            5000,
            ["contrast", "moments", "products", "spread"],
            ["differences", "variances", "correlations", "spread"],
        ),
    ],
)
@pytest.mark.parametrize("design", ["pooled", "within-site"])
def test_the_result_says_what_each_query_spent(d, n, kinds, shown, design):
    epsilon = Decimal("0.9999999999999999999")
    study = contrast_study(d, epsilon, design=design)
    release, federation = run_contrast(study, [summary_of(study, patients(0, (n, n), d))])
    asked = federation.asked[1:]
    assert [query.kind for query in asked] == kinds
    assert release.spent == {name: query.epsilon for name, query in zip(shown, asked, strict=True)}
    assert sum(release.spent.values()) == Fraction(epsilon)


def test_queries_and_result_follow_from_the_released_totals_alone():
    study = contrast_study(4, 5)
    release, first = run_contrast(study, [summary_of(study, patients(0, (900, 700), 4))])

    class Replay:
        def __init__(self):
            self.rounds = iter(zip(first.asked, first.totals, strict=True))

        def ask(self, *batch):
            asked, totals = zip(*(next(self.rounds) for _ in batch), strict=True)
            assert batch == asked
            return list(totals)

    again = dphot.methods.contrast.release(study, Replay(), None).inference
    assert again.null_draws.tolist() == release.inference.null_draws.tolist()
    assert again.half_width.tolist() == release.inference.half_width.tolist()


@pytest.mark.parametrize(
    ("data", "d", "n", "epsilon"),
    [
        slow("perfectly correlated", 10, (200, 200), 1),
        slow("negatively correlated", 4, (400, 400), 5),
        ("rare and correlated", 1, (30, 300), 50),
        slow("rare binary", 3, (150, 1500), 50),
        slow("first group wider", 10, (12, 120), 1000),
        slow("piled at a bound", 3, (30, 30), 0.1),
    ],
)
def test_the_level_and_coverage_hold_on_hostile_data(data, d, n, epsilon):
    (outcomes,) = run_pair([contrast_study(d, epsilon)], NULLS[data](d), n, 250, data)
    assert not exceeds(outcomes.rejected(), 0.05)
    assert not exceeds(outcomes.missed, 0.05)


@pytest.mark.slow
def test_the_test_is_not_conservative_on_uncorrelated_data():
    (outcomes,) = run_pair([contrast_study(10, 1)], NULLS["uniform"](10), (250, 250), 500, 0)
    assert 0.015 < outcomes.rejected().value < 0.07


@pytest.mark.parametrize("data", EFFECTS)
@pytest.mark.slow
def test_intervals_cover_a_true_difference(data):
    (outcomes,) = run_pair([contrast_study(2, 50)], EFFECTS[data](2), (30, 300), 200, data)
    assert not exceeds(outcomes.missed, 0.05)


@pytest.mark.parametrize(
    ("rows", "shift", "n", "epsilon"),
    [
        (correlated(4), [0.01, -0.01, 0.01, -0.01], 2000, 5),
        slow(correlated(10), [0.025] * 10, 5000, 5),
        slow(uniform(30) / 2, [0.5] + [0] * 29, 2600, 0.1),
    ],
    ids=["low variance", "shared", "one variable under heavy noise"],
)
def test_it_finds_a_shift_that_a_plain_sum_of_squares_or_whitening_would_miss(
    rows, shift, n, epsilon
):
    study = contrast_study(len(shift), epsilon, noise="aggregator")
    (outcomes,) = run_pair([study], Pair.of(rows + shift, rows), (n, n), 100, n)
    assert outcomes.rejected().value > 0.7


def test_with_little_noise_it_is_close_to_the_classical_test_on_a_real_trial(real_data):
    trial = pd.read_csv(real_data / "stroke_trial.csv")
    x, y = (trial.loc[arm == trial.RXASP, ["AGE", "RSBP", "RDELAY"]] for arm in "YN")
    bounds = [(16, 100), (70, 300), (0, 48)]
    result = dphot.private_test(x, y, bounds, 10**4, method="contrast", rng=0)
    assert result.statistic == pytest.approx(0.722542, rel=0.02)
    assert result.pvalue == pytest.approx(0.867906, abs=0.02)
    for name, interval in result.difference.items():
        assert interval.estimate == pytest.approx(x[name].mean() - y[name].mean(), abs=1e-3)
        error = np.sqrt(x[name].var() / len(x) + y[name].var() / len(y))
        # 2.388 is Šidák's factor for three intervals.
        assert 1 < (interval.high - interval.estimate) / (2.388 * error) < 1.1


def test_within_site_estimates_the_weighted_mean_of_the_sites_differences():
    # Site a has weight 100 and difference 4, site b has 300 and 0, and site c has one group.
    x = np.repeat([14, 50, 90], [100, 900, 500])
    y = np.repeat([10, 50], [400, 300])
    sites = np.repeat(list("abc"), [100, 900, 500]), np.repeat(list("ab"), [400, 300])
    options = {"method": "contrast", "sites": sites, "noise": "sites", "colluders": 2, "rng": 0}
    within = dphot.private_test(x, y, (0, 100), 1000, design="within-site", **options)
    pooled = dphot.private_test(x, y, (0, 100), 1000, **options)
    assert within.difference["x1"].estimate == pytest.approx(1, abs=0.01)
    assert pooled.difference["x1"].estimate == pytest.approx(x.mean() - y.mean(), abs=0.01)
    assert within.n == pooled.n == (1500, 700)


def test_within_site_needs_sites_that_hold_both_groups():
    study = contrast_study(2, 1, design="within-site")
    whole, empty = summary_of(study, patients(0)), Summary.empty(2)
    apart = [Summary(whole.first, empty.second), Summary(empty.first, whole.second)]
    with pytest.raises(dphot.InputError, match="hold both groups"):
        run_contrast(study, apart)


@pytest.mark.parametrize("epsilon", [0.001, 1, 10**6])
@pytest.mark.parametrize("n", [(2, 2), (2, 500), (60, 60)])
@pytest.mark.parametrize("d", [1, 2, 12])
def test_constant_data_gives_a_finite_result_that_agrees_with_itself(d, n, epsilon):
    x, y = np.ones((n[0], d)), np.ones((n[1], d))
    result = dphot.private_test(x, y, (0, 1), epsilon, method="contrast", bootstrap=99, rng=0)
    assert np.isfinite([result.statistic, result.critical_value]).all()
    assert result.reject == (result.pvalue <= 0.05)
    assert all(-np.inf < i.low < i.estimate < i.high < np.inf for i in result.difference.values())


def test_real_noise_differs_from_call_to_call_and_is_marked_private():
    x, y = patients(0, (2000, 2000), 3)
    first, second = (
        dphot.private_test(x, y, (-1, 1), 1, method="contrast", bootstrap=199) for _ in range(2)
    )
    assert first.private and first.reject
    assert first.difference != second.difference


@pytest.mark.slow
def test_the_bootstrap_never_holds_all_of_its_vectors():
    study = contrast_study(100, 5, bootstrap=40_000, noise="aggregator")
    summary = summary_of(study, patients(0, (300, 300), 100))
    tracemalloc.start()
    run_contrast(study, [summary])
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 40_000 * 100 * 8
