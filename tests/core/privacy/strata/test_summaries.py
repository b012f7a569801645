"""Each sum of a stratum is what its definition says."""

import itertools
from fractions import Fraction

import numpy as np
import pytest

from dphot.privacy.site_summary import summarise_rows, summary_from_vector
from dphot.privacy.summary import SCALE
from tests.support.private_counts import private_study

SHAPES = [(1, 1), (1, 4), (3, 2), (3, 3)]


def terms(x, y):
    return np.sign(x[:, None] - y).sum(axis=(0, 1)) / max(len(x), len(y))


@pytest.mark.parametrize("n", SHAPES)
def test_the_rank_covariance_is_that_of_the_terms_over_all_relabellings(n):
    rows = np.random.default_rng(sum(n)).integers(0, 3, (sum(n), 2)).astype(float)
    summary = summarise_rows(private_study("ranks"), [np.split(rows, n[:1])])
    relabelled = np.array(
        [
            terms(rows[list(first)], np.delete(rows, first, axis=0))
            for first in itertools.combinations(range(sum(n)), n[0])
        ]
    )
    untied = (rows[: n[0], None] != rows[n[0] :]).sum(axis=(0, 1)) / max(n)
    assert summary.terms / SCALE == pytest.approx(relabelled[0], abs=1 / SCALE)
    assert summary.untied / SCALE == pytest.approx(untied, abs=1 / SCALE)
    assert summary.covariance / SCALE**2 == pytest.approx(np.cov(relabelled.T, bias=True), abs=1e-8)


def test_the_null_bound_is_a_little_above_the_variance_without_ties():
    for w, m in itertools.product((20, 50), (50, 51, 60, 67, 100, 900)):
        x, y = np.arange(w)[:, None] + 0.5, np.arange(m)[:, None] + 0.0
        summary = summarise_rows(private_study("ranks", 1), [(x, y)])
        variance = Fraction(w * (w + m + 1), 3 * m)
        assert variance * SCALE - 1 <= summary.null_bound[0] <= 1.13 * variance * SCALE
        assert summary.covariance[0, 0] == round(variance * SCALE**2)


@pytest.mark.parametrize("n", SHAPES)
def test_the_variance_of_means_is_unbiased_for_unlike_groups_however_small(n):
    """Every sample of two-point laws, each as likely as any other."""
    laws = np.array([[-1, 0.5], [0.5, -0.25]]), np.array([[0, 0], [0.25, 1]])
    summaries = [
        summarise_rows(private_study("contrast"), [(laws[0][list(x)], laws[1][list(y)])])
        for x in itertools.product((0, 1), repeat=n[0])
        for y in itertools.product((0, 1), repeat=n[1])
    ]
    drawn = np.array([summary.terms for summary in summaries]) / SCALE
    difference = laws[0].mean(axis=0) - laws[1].mean(axis=0)
    assert drawn.mean(axis=0) == pytest.approx(min(n) * difference, abs=1e-4)
    expected = np.cov(drawn.T, bias=True) + min(n) * np.outer(difference, difference)
    found = np.mean([summary.covariance for summary in summaries], axis=0) / SCALE**2
    assert found == pytest.approx(expected, abs=1e-4)


def test_kept_rows_give_each_variable_what_it_would_give_alone():
    rng = np.random.default_rng(0)
    x, y = (
        np.where(rng.random((n, 3)) < 0.4, np.nan, rng.integers(0, 5, (n, 3))) for n in (30, 35)
    )
    kept = summarise_rows(private_study("keep", 3), [(x, y)])
    alone = [summarise_rows(private_study("ranks", 1), [(x[:, [j]], y[:, [j]])]) for j in range(3)]
    for field in ("terms", "weights", "untied"):
        assert getattr(kept, field).tolist() == [getattr(a, field)[0] for a in alone]
    assert kept.covariance.diagonal().tolist() == [a.covariance[0, 0] for a in alone]
    assert kept.null_bound == max(a.null_bound for a in alone)
    assert kept.n == tuple(int((~np.isnan(rows)).any(axis=1).sum()) for rows in (x, y))


def test_ranks_stay_exact_where_their_products_pass_64_bits():
    w = 1_600_000
    x = np.arange(w, dtype=float)[:, None]
    summary = summarise_rows(private_study("ranks", 1), [(x + w, x)])
    assert summary.terms[0] == w * SCALE
    assert summary.covariance[0, 0] == round(Fraction(2 * w + 1, 3) * SCALE**2)


@pytest.mark.parametrize("variant", ["ranks", "contrast"])
def test_a_summary_survives_the_ledger_and_shows_nothing(variant):
    study = private_study(variant, 3)
    summary = summarise_rows(study, [np.random.default_rng(0).uniform(-1, 1, (2, 9, 3))])
    again = summary_from_vector(study, summary.to_vector())
    assert all(np.array_equal(value, vars(again)[name]) for name, value in vars(summary).items())
    assert repr(summary) == object.__repr__(summary)
